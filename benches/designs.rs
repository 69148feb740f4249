//! Whether the recommended study succeeds as often as its `chance_of_success` says.
//!
//! For each of the `synthetic_studies`, the product recommends the next study, and the generator
//! then runs that several times with new people. Smaller studies than the default are tried too,
//! since a chance near 100% is easy to get right.
//!
//! Two arguments may give the number of studies for each shape, and the first study's seed.

mod synthetic_studies;

use std::collections::BTreeMap;

use rayon::prelude::*;
use synthetic_studies::{SETTINGS, SHAPES, design};
use vr_surrogate::unstable::next_study::{TriedDesign, try_designs};

const STUDIES_PER_SHAPE: u64 = 10;
const TRIALS_PER_DESIGN: usize = 5;

/// The values of `design.participants`.
const SIZES: [usize; 3] = [60, 24, 12];

fn describe(designs: &[&TriedDesign]) -> String {
    let chances = designs.iter().map(|design| design.chance_of_success);
    let stated = 100.0 * chances.sum::<f64>() / designs.len() as f64;

    let successes: usize = designs.iter().map(|design| design.successes).sum();
    let trials = TRIALS_PER_DESIGN * designs.len();
    let found = 100.0 * successes as f64 / trials as f64;
    format!("stated {stated:.1}%, succeeded in {successes} of {trials} ({found:.1}%)")
}

fn main() -> vr_surrogate::Result<()> {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let studies = numbers.next().unwrap_or(STUDIES_PER_SHAPE);
    let mut seed = numbers.next().unwrap_or(1);

    let mut all = Vec::new();
    for standing in SHAPES {
        let by_study: Vec<Vec<TriedDesign>> = (seed..seed + studies)
            .into_par_iter()
            .map(|seed| try_designs(&design(standing, seed), SETTINGS, &SIZES, TRIALS_PER_DESIGN))
            .collect::<vr_surrogate::Result<_>>()?;
        seed += studies;

        println!("Synthetic, {standing:?}:");
        for (index, size) in SIZES.iter().enumerate() {
            let designs: Vec<&TriedDesign> = by_study.iter().map(|study| &study[index]).collect();
            println!("  {size} people: {}", describe(&designs));
        }
        all.extend(by_study);
    }

    println!("All shapes:");
    for (index, size) in SIZES.iter().enumerate() {
        let mut designs: Vec<&TriedDesign> = all.iter().map(|study| &study[index]).collect();
        println!("  {size} people: {}", describe(&designs));

        designs.retain(|design| design.is_recommended);
        let mut counts = BTreeMap::new();
        for design in &designs {
            *counts.entry(&design.arms).or_insert(0) += 1;
        }
        println!("    where one was recommended: {}", describe(&designs));
        println!("    {counts:?}");
    }
    Ok(())
}
