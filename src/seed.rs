//! Random seeds, derived from one another so that they form a tree.
//!
//! A step's seed comes from the global seed and the step's name, and an episode's from that and its
//! number. No generator is shared, so no result depends on the order in which threads work.
//!
//! The n-th child of a seed is the n-th output of the generator SplitMix64 started from it:
//!
//! ```text
//! child(seed, n) = mix(seed + (n + 1) · γ)    modulo 2⁶⁴
//! ```
//!
//! Here γ is 2⁶⁴ over the golden ratio, and `mix` is a bijection that spreads every input bit.

use rand::SeedableRng;

/// The random number generator that is used throughout.
pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// SplitMix64's increment γ.
const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The bits of precision in an `f64`.
const FLOAT_BITS: u32 = f64::MANTISSA_DIGITS;

/// A node in the tree of seeds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Seed(pub u64);

impl Seed {
    /// The seed of a named step. It descends by the name's length, and then by each of its bytes.
    pub fn child(self, name: &str) -> Self {
        let mut seed = self.nth(name.len());
        for byte in name.bytes() {
            seed = seed.nth(byte.into());
        }
        seed
    }

    /// The seed of one of many like things: an episode, a fold, a resample.
    #[inline]
    pub fn nth(self, index: usize) -> Self {
        let offset = (index as u64).wrapping_add(1).wrapping_mul(GOLDEN_GAMMA);
        Self(mix(self.0.wrapping_add(offset)))
    }

    /// A uniform number in [0, 1), for where one is needed and a generator would be too much.
    #[inline]
    pub fn uniform(self) -> f64 {
        let top_bits = self.0 >> (u64::BITS - FLOAT_BITS);
        top_bits as i64 as f64 / (1_u64 << FLOAT_BITS) as f64
    }

    /// A generator that starts from this seed.
    #[inline]
    pub fn rng(self) -> Rng {
        Rng::seed_from_u64(self.0)
    }
}

/// SplitMix64's finaliser.
#[inline]
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
