//! How a stored model that has no shapes for its misses draws them, so that it gives the results stored with it.

use rand::RngExt;
use rand_distr::Gamma;

use super::Shapes;
use crate::model::Counts;
use crate::seed::Rng;

/// A visit's two gamma intensities, with mean 1. They are built from the same draw as far as their shapes allow.
#[derive(Debug, Clone)]
pub struct SharedIntensities {
    shapes: Shapes,
    shared: Gamma<f64>,
    rest: Option<Gamma<f64>>,
}

impl SharedIntensities {
    pub fn new(shapes: Shapes) -> Self {
        let shared = Gamma::new(shapes.shots.min(shapes.victims).max(1e-3), 1.0)
            .expect("the shape is positive");
        Self {
            shapes,
            shared,
            rest: Gamma::new((shapes.shots - shapes.victims).abs(), 1.0).ok(),
        }
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> Counts {
        let shared = rng.sample(self.shared);
        let rest = self.rest.map_or(0.0, |rest| rng.sample(rest));
        let Shapes { shots, victims, .. } = self.shapes;
        if shots > victims {
            Counts {
                shots: (shared + rest) / shots,
                victims: shared / victims,
            }
        } else {
            Counts {
                shots: shared / shots,
                victims: (shared + rest) / victims,
            }
        }
    }
}
