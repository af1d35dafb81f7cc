//! Formulas of Hennessy–Milner logic, with shared parts, and their text.

use rustc_hash::FxHashMap;

use super::labels::{Label, Labels, TAU};

/// A formula with more modalities than this gets names for its shared parts.
const LARGE: u64 = 40;

/// A diamond by its index, or its negation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal {
    pub diamond: usize,
    pub positive: bool,
}

impl Literal {
    pub fn negated(self) -> Literal {
        Literal { positive: !self.positive, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Modality {
    /// One step.
    Strong(Label),
    /// Any number of silent steps.
    Silent,
    /// Silent steps and then a visible one. What follows is one [`Modality::Silent`].
    Weak(Label),
    /// Silent steps to a state where `here` holds, and then one step, which may be left out if silent.
    Branching(Label),
}

/// `here` and `then` are conjunctions.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Diamond {
    pub modality: Modality,
    pub here: Vec<Literal>,
    pub then: Vec<Literal>,
}

/// Diamonds, each after its parts and each once.
#[derive(Default)]
pub struct Diamonds {
    pub all: Vec<Diamond>,
    known: FxHashMap<Diamond, usize>,
}

impl Diamonds {
    pub fn add(&mut self, modality: Modality, [mut here, mut then]: [Vec<Literal>; 2]) -> Literal {
        for conjunction in [&mut here, &mut then] {
            conjunction.sort_unstable();
            conjunction.dedup();
        }
        let diamond = Diamond { modality, here, then };
        let index = *self.known.entry(diamond.clone()).or_insert(self.all.len());
        self.all.extend((index == self.all.len()).then_some(diamond));
        Literal { diamond: index, positive: true }
    }

    /// What is written after a diamond. A weak one includes its silent steps.
    fn parts(&self, index: usize) -> [&[Literal]; 2] {
        match &self.all[index] {
            Diamond { modality: Modality::Weak(_), then, .. } => self.parts(then[0].diamond),
            diamond => [&diamond.here, &diamond.then],
        }
    }

    /// A formula as text, followed by `where` and its shared parts if it is large.
    pub fn show(&self, root: Literal, labels: &Labels) -> String {
        let (mut sizes, mut uses) = (Vec::<u64>::new(), vec![0; self.all.len()]);
        for index in 0..self.all.len() {
            sizes.push(
                self.parts(index)
                    .concat()
                    .iter()
                    .fold(1, |size, it| size.saturating_add(sizes[it.diamond])),
            );
        }
        uses[root.diamond] = 1;
        for index in (0..self.all.len()).rev() {
            if uses[index] > 0 {
                self.parts(index).concat().iter().for_each(|it| uses[it.diamond] += 1);
            }
        }
        let is_named =
            |index: &usize| sizes[root.diamond] > LARGE && uses[*index] > 1 && sizes[*index] > 1;
        let named: Vec<usize> = (0..self.all.len()).rev().filter(is_named).collect();
        let names: FxHashMap<usize, usize> = named.iter().copied().zip(1..).collect();
        let mut text = self.write(root, &names, labels);
        for (&diamond, number) in named.iter().zip(1..) {
            let definition = self.write(Literal { diamond, positive: true }, &names, labels);
            text +=
                &format!("{} X{number} = {definition}", if number == 1 { " where" } else { ";" });
        }
        text
    }

    fn write(&self, root: Literal, names: &FxHashMap<usize, usize>, labels: &Labels) -> String {
        let (mut text, mut pending) = (String::new(), vec![Ok(root)]);
        while let Some(piece) = pending.pop() {
            let Literal { diamond, positive } = match piece {
                Ok(literal) => literal,
                Err(piece) => {
                    text.push_str(piece);
                    continue;
                }
            };
            if let Some(number) = names.get(&diamond).filter(|_| diamond != root.diamond) {
                text += &format!("{}X{number}", if positive { "" } else { "!" });
                continue;
            }
            let [open, close, join, unit] =
                if positive { ["<", ">", " && ", "true"] } else { ["[", "]", " || ", "false"] };
            let name = |label| match labels.spelling(label) {
                name if name.is_empty() || name.contains(|it| "<>[]\"*?".contains(it)) => {
                    format!("{name:?}")
                }
                name => name.to_owned(),
            };
            let [here, then] = self.parts(diamond).map(|all| {
                Vec::from_iter(all.iter().map(|&it| Ok(if positive { it } else { it.negated() })))
            });
            let joined = |all: Vec<Result<Literal, &'static str>>| {
                all.into_iter().flat_map(|it| [Err(join), it]).skip(1)
            };
            let (count, mut pieces) = (then.len(), Vec::new());
            let mut last = Vec::from_iter(joined(then));
            match count {
                0 => last.push(Err(unit)),
                1 => {}
                _ => last = [Err("(")].into_iter().chain(last).chain([Err(")")]).collect(),
            }
            match self.all[diamond].modality {
                Modality::Strong(label) => text += &format!("{open}{}{close}", name(label)),
                Modality::Silent => text += &format!("{open}{open}{close}{close}"),
                Modality::Weak(label) => {
                    text += &format!("{open}{open}{}{close}{close}", name(label))
                }
                Modality::Branching(label) => {
                    let (optional, group) = (
                        if label == TAU { "?" } else { "" },
                        if here.is_empty() { "" } else { "(" },
                    );
                    text += &format!(
                        "{open}{}*{close}{group}{open}{}{optional}{close}",
                        name(TAU),
                        name(label)
                    );
                    if !here.is_empty() {
                        pieces
                            .extend([Err(join)].into_iter().chain(joined(here)).chain([Err(")")]));
                    }
                }
            }
            pending.extend(last.into_iter().chain(pieces).rev());
        }
        text
    }
}
