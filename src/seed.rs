//! Seeds form a tree of names and numbers, so that no result depends on the order in which threads work.

use rand::SeedableRng;

pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Seed(pub u64);

impl Seed {
    /// The seed of a named step.
    pub fn child(self, name: &str) -> Self {
        name.bytes()
            .fold(self.nth(name.len()), |seed, byte| seed.nth(byte.into()))
    }

    /// The seed of one of many like things: an episode, a fold, a resample.
    #[inline]
    pub fn nth(self, index: usize) -> Self {
        // SplitMix64's finaliser, a bijection that spreads every input bit.
        let mut z = self.0.wrapping_add(
            (index as u64)
                .wrapping_add(1)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15),
        );
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }

    /// A number from 0 up to 1, for where one is needed and a generator would be too much.
    #[inline]
    pub fn uniform(self) -> f64 {
        (self.0 >> 11) as i64 as f64 / (1_u64 << 53) as f64
    }

    #[inline]
    pub fn rng(self) -> Rng {
        Rng::seed_from_u64(self.0)
    }
}
