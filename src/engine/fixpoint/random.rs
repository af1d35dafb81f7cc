//! Random systems of Boolean equations, and their solutions by plain iteration.

use fastrand::Rng;

use crate::spec::Flavour;

/// Each goal is a disjunction of conjunctions of goals. The goals come in layers of one flavour, and
/// a goal mentions only its own layer and those before it.
pub struct System {
    pub bodies: Vec<Vec<Vec<usize>>>,
    pub flavours: Vec<Flavour>,
    pub solution: Vec<bool>,
}

impl System {
    pub fn new(seed: u64, layers: usize) -> System {
        let rng = &mut Rng::with_seed(seed);
        let mut system = System { bodies: Vec::new(), flavours: Vec::new(), solution: Vec::new() };
        for _ in 0..layers {
            let layer = system.bodies.len()..system.bodies.len() + rng.usize(1..30);
            let flavour = if rng.bool() { Flavour::Inductive } else { Flavour::Coinductive };
            let conjunction = |rng: &mut Rng| {
                let length = [0, 1, 1, 1, 2, 2, 2, 3][rng.usize(..8)];
                (0..length).map(|_| rng.usize(..layer.end)).collect()
            };
            for _ in layer.clone() {
                let length = [0, 1, 1, 1, 2, 2, 2, 3][rng.usize(..8)];
                system.bodies.push((0..length).map(|_| conjunction(rng)).collect());
            }
            system.flavours.resize(layer.end, flavour);
            system.solution.resize(layer.end, flavour == Flavour::Coinductive);
            for goal in layer.clone().cycle().take(layer.len() * layer.len()) {
                system.solution[goal] = system.evaluate(goal, |it| system.solution[it]);
            }
        }
        system
    }

    /// The value of the body of a goal, from left to right and no further than needed.
    pub fn evaluate(&self, goal: usize, mut value: impl FnMut(usize) -> bool) -> bool {
        self.bodies[goal].iter().any(|conjunction| conjunction.iter().all(|&it| value(it)))
    }
}
