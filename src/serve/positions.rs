//! Puts a scene's positions on the floor plan.
//!
//! A scene has two or three coordinates, of which the settings say which is up. The plan has x, y
//! and a floor.

use super::Service;
use super::protocol::FrameRequest;
use crate::building::{Point, Region};
use crate::text::count;

/// One of a scene's positions, on the floor plan.
#[derive(Clone, Copy)]
pub struct Place {
    pub point: Point,
    /// In the logs' units, and 0 in a scene of two dimensions.
    pub height: f64,
    /// `None` outside every region.
    pub region: Option<Region>,
    is_on_grid: bool,
}

/// A request, with its positions on the floor plan.
pub struct LocatedFrame {
    /// The scene's clock, in seconds.
    pub time_s: f64,
    /// `None` if the participant is off the plan, or tracking is lost.
    pub participant: Option<Place>,
    /// The participant's region, if the scene names it.
    pub named_region: Option<Region>,
    pub robots: Vec<Place>,
    /// Each robot's point and whether it sees the participant, as the policy takes them.
    pub reports: Vec<(Point, bool)>,
}

impl Service {
    /// Puts a request on the plan, or says why it does not fit the policy or the building.
    pub(super) fn locate(&self, request: &FrameRequest) -> Result<LocatedFrame, String> {
        self.check_shape(request)?;
        let named_region = self.named_region(request)?;

        let mut robots = Vec::new();
        let mut reports = Vec::new();
        for report in &request.robots {
            // Sight plays no part by hops, so there a scene may leave it out.
            if report.sees.is_none() && self.policy.scenario.is_in_space() {
                return Err("each robot needs `sees`, as true or false".into());
            }

            let place = self.place_of(&report.position);
            robots.push(place);
            reports.push((place.point, report.sees == Some(true)));
        }

        let place = self.place_of(&request.position);
        let is_on_plan = place.region.is_some() || (place.is_on_grid && named_region.is_some());
        Ok(LocatedFrame {
            time_s: request.time,
            participant: (is_on_plan && !place.shows_lost_tracking()).then_some(place),
            named_region,
            robots,
            reports,
        })
    }

    /// Checks the number of robots, and that every position can tell the floor.
    fn check_shape(&self, request: &FrameRequest) -> Result<(), String> {
        let robot_count = self.policy.scenario.fleet.starts.len();
        if request.robots.len() != robot_count {
            return Err(format!(
                "the policy is for {}, but the request has {}",
                count(robot_count, "robot"),
                request.robots.len()
            ));
        }

        let lacks_a_height = request.position.len() < 3
            || request.robots.iter().any(|robot| robot.position.len() < 3);
        if lacks_a_height && self.locator.floors() > 1 {
            return Err(
                "each `position` needs three numbers, since the building has several floors".into(),
            );
        }
        Ok(())
    }

    fn named_region(&self, request: &FrameRequest) -> Result<Option<Region>, String> {
        let Some(id) = request.region else {
            return Ok(None);
        };

        match self.policy.plan.building.region(id) {
            Some(region) => Ok(Some(region)),
            None => Err(format!("the building has no open region {id}")),
        }
    }

    /// The place of a scene's two or three coordinates.
    fn place_of(&self, position: &[f64]) -> Place {
        let [x, y, height] = match *position {
            [x, y, z] => self.policy.site.up.swap_axes([x, y, z]),
            _ => [position[0], position[1], 0.0],
        };

        let point = self.locator.point([x, y, height]);
        let (region, is_on_grid) = self.locator.locate_point(point);
        Place {
            point,
            height,
            region: region.filter(|_| is_on_grid),
            is_on_grid,
        }
    }
}

impl Place {
    /// A tracker that has lost its target reports NaN or the origin, which a camera's offset may
    /// raise. Nobody who is tracked stands exactly there.
    fn shows_lost_tracking(&self) -> bool {
        let Point { x, y, .. } = self.point;
        let is_above_origin = x == 0.0 && y == 0.0;
        is_above_origin || [x, y, self.height].iter().any(|number| number.is_nan())
    }
}
