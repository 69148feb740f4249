//! How often the 95% interval for a policy that nobody has tried holds the truth.
//!
//! The studies are those of `synthetic_studies`. The untried policy is an escort, which gives about
//! twice the racers' dose. The truth comes from the generator, which plays the escort by rules of
//! its own.
//!
//! Two arguments may give the number of studies for each shape, and the first study's seed.

mod synthetic_studies;

use rayon::prelude::*;
use synthetic_studies::{SETTINGS, SHAPES, design};
use vr_surrogate::unstable::untried_policy::{ChangeInVictims, EscortForecast, forecast_escort};
use vr_surrogate::unstable::{Robots, TrueStanding};

const STUDIES_PER_SHAPE: u64 = 25;

/// The generator's episodes behind each true mean, which leave it an error of about one percent.
const TRUTH_EPISODES: usize = 4000;

/// How the intervals for one change have done so far.
#[derive(Default, Clone, Copy)]
struct Record {
    studies: usize,
    covered: usize,
    width_sum: f64,
    error_sum: f64,
}

impl Record {
    fn add(&mut self, change: &ChangeInVictims, truth: f64) {
        self.studies += 1;
        self.covered += usize::from((change.lo..=change.hi).contains(&truth));
        self.width_sum += change.hi - change.lo;
        self.error_sum += change.value - truth;
    }

    fn describe(&self) -> String {
        let studies = self.studies as f64;
        format!(
            "held in {} of {}, mean width {:.1}, mean error {:+.1}",
            self.covered,
            self.studies,
            self.width_sum / studies,
            self.error_sum / studies
        )
    }
}

/// The escort's true changes in victims, in percent.
struct Truth {
    from_no_robots: f64,
    from_race: f64,
}

/// The records of one form of the model.
#[derive(Default, Clone, Copy)]
struct FormRecords {
    from_no_robots: Record,
    from_race: Record,
}

impl FormRecords {
    fn add(&mut self, forecast: &EscortForecast, truth: &Truth) {
        self.from_no_robots
            .add(&forecast.from_no_robots, truth.from_no_robots);
        self.from_race.add(&forecast.from_race, truth.from_race);
    }

    fn print(&self, form: &str) {
        println!(
            "  {form}, from no robots: {}",
            self.from_no_robots.describe()
        );
        println!("  {form}, from race: {}", self.from_race.describe());
    }
}

fn truth(standing: TrueStanding) -> vr_surrogate::Result<Truth> {
    let world = design(standing, 0);
    let none = world.true_means(Robots::None, TRUTH_EPISODES)?;
    let race = world.true_means(Robots::Race, TRUTH_EPISODES)?;
    let escort = world.true_means(Robots::Escort, TRUTH_EPISODES)?;

    let truth = Truth {
        from_no_robots: 100.0 * (escort.victims / none.victims - 1.0),
        from_race: 100.0 * (escort.victims / race.victims - 1.0),
    };
    println!(
        "Synthetic, {standing:?}: {:.1} victims without robots. The escort has {:.1} times the \
         racers' dose, and changes victims by {:.1}%, or {:.1}% from race.",
        none.victims,
        escort.dose / race.dose,
        truth.from_no_robots,
        truth.from_race
    );
    Ok(truth)
}

fn main() -> vr_surrogate::Result<()> {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let studies = numbers.next().unwrap_or(STUDIES_PER_SHAPE);
    let mut seed = numbers.next().unwrap_or(1);

    let mut all_learned = FormRecords::default();
    let mut all_linear = FormRecords::default();
    for standing in SHAPES {
        let truth = truth(standing)?;
        let mut learned = FormRecords::default();
        let mut linear = FormRecords::default();

        let by_study: Vec<Vec<EscortForecast>> = (seed..seed + studies)
            .into_par_iter()
            .map(|seed| forecast_escort(&design(standing, seed), SETTINGS, &["learned", "linear"]))
            .collect::<vr_surrogate::Result<_>>()?;
        seed += studies;

        for forecasts in by_study {
            learned.add(&forecasts[0], &truth);
            all_learned.add(&forecasts[0], &truth);
            linear.add(&forecasts[1], &truth);
            all_linear.add(&forecasts[1], &truth);
        }
        learned.print("learned shape");
        linear.print("straight line");
    }

    println!("All shapes:");
    all_learned.print("learned shape");
    all_linear.print("straight line");
    Ok(())
}
