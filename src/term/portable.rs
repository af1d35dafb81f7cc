//! Terms as bytes that mean the same in every process with the same specification.
//!
//! A term is its root and then its parts. Most roots are one byte: the number of a symbol that has all its
//! arguments. Any other is a byte for its tag, and then its payload. Equal terms have equal bytes.

use super::cell::MAX_PAYLOAD;
use super::{Cell, Place, Shape, Tag, Terms};
use crate::spec::{Literal, Spec, Symbol};

/// The first bytes of the roots that are no short symbols.
const INTEGER: u8 = 240;
const TEXT: u8 = 241;
const TAGGED: u8 = 242;

/// The most bytes of a list of terms. With shared parts it can be far longer than its graph.
const LONGEST: usize = 1 << 17;

/// Writes a number in as many bytes as it needs, seven bits in each.
#[inline(always)]
pub fn put_number(bytes: &mut Vec<u8>, mut number: u32) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Takes a number of [`put_number`] off the front of some bytes.
#[inline(always)]
pub fn take_number(bytes: &mut &[u8]) -> Option<u32> {
    let mut number = 0;
    for shift in [0, 7, 14, 21, 28] {
        let byte = *bytes.split_off_first()?;
        number |= u32::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

pub struct Codec {
    /// For each symbol, its shape with all its arguments.
    applied: Vec<Shape>,
    pending: Vec<Cell>,
    /// The nodes whose parts are being read, each with the place of the first.
    open: Vec<(Shape, usize)>,
}

/// What a term that has been read holds.
#[derive(Default)]
pub struct Contents {
    /// One more than its highest parameter.
    pub parameters: usize,
    pub has_code: bool,
}

impl Codec {
    pub fn new(spec: &Spec) -> Codec {
        let arities = spec.declarations().iter().map(|it| it.ty.arity().min(u8::MAX.into()));
        let applied =
            (0..).zip(arities).map(|(symbol, arity)| Shape::constant(Symbol(symbol), arity));
        Codec { applied: applied.collect(), pending: Vec::new(), open: Vec::new() }
    }

    /// Adds the bytes of some interned terms, unless they are too long.
    pub fn write(&mut self, terms: &Terms, all: &[Cell], bytes: &mut Vec<u8>) -> bool {
        self.write_if(terms, all, bytes, |_| true)
    }

    /// Like [`Self::write`], for working terms. They must be normal as they stand, and have no variable or name.
    #[inline]
    pub fn write_ground(&mut self, terms: &Terms, all: &[Cell], bytes: &mut Vec<u8>) -> bool {
        self.write_if(terms, all, bytes, |term| {
            term.is_in(Place::Interned) && !term.is(Tag::Nominal) && !term.is(Tag::Parameter)
        })
    }

    /// `is_allowed` gets each subterm whose root is no constant.
    #[inline(always)]
    fn write_if(
        &mut self,
        terms: &Terms,
        all: &[Cell],
        bytes: &mut Vec<u8>,
        is_allowed: impl Fn(Cell) -> bool,
    ) -> bool {
        let (pending, end) = (&mut self.pending, bytes.len() + LONGEST);
        pending.clear();
        pending.extend(all.iter().rev());
        while let Some(mut term) = pending.pop() {
            loop {
                term = terms.heap.follow(term);
                let (shape, symbol) = (term.shape(), term.shape().symbol().index());
                if symbol < INTEGER.into() && self.applied.get(symbol) == Some(&shape) {
                    bytes.push(symbol as u8);
                } else if term.is(Tag::Constant) || is_allowed(term) {
                    write_root(terms, term, bytes);
                } else {
                    return false;
                }
                if bytes.len() > end {
                    return false;
                }
                let [first, others @ ..] = terms.parts_of(term) else { break };
                others.iter().rev().for_each(|&part| pending.push(part));
                term = *first;
            }
        }
        true
    }

    /// Takes a term off the front of some bytes, and interns it. There is none unless they begin with a normal
    /// term of this specification, without variables, nominals or loose indices.
    pub fn read(
        &mut self,
        terms: &mut Terms,
        bytes: &mut &[u8],
        contents: &mut Contents,
    ) -> Option<Cell> {
        let mut depth = 0;
        self.pending.clear();
        self.open.clear();
        loop {
            let root = self.read_root(terms, bytes)?;
            match root.tag() {
                Tag::Bound if root.payload() >= depth => return None,
                Tag::Parameter => {
                    contents.parameters = contents.parameters.max(root.payload() as usize + 1)
                }
                Tag::Code => contents.has_code = true,
                Tag::Lambda => depth += 1,
                _ => {}
            }
            if root.width() > 0 {
                self.open.push((root.shape(), self.pending.len()));
                continue;
            }
            self.pending.push(root);
            while let Some((shape, first)) =
                self.open.pop_if(|it| it.1 + it.0.width() == self.pending.len())
            {
                let parts = &self.pending[first..];
                let is_head = matches!(parts[0].tag(), Tag::Bound | Tag::Parameter | Tag::Code);
                let node =
                    (is_head || !shape.is(Tag::Apply)).then(|| terms.intern(shape, parts))?;
                depth -= u32::from(shape == Shape::LAMBDA);
                self.pending.truncate(first);
                self.pending.push(node);
            }
            if self.open.is_empty() {
                return self.pending.pop();
            }
        }
    }

    /// A term without parts, or else a cell that has only the shape of the root.
    #[inline(always)]
    fn read_root(&self, terms: &mut Terms, bytes: &mut &[u8]) -> Option<Cell> {
        let first = *bytes.split_off_first()?;
        if first < INTEGER {
            return self.applied.get(usize::from(first)).map(|&shape| Cell::atom(shape));
        }
        let number = take_number(bytes).filter(|&it| it <= MAX_PAYLOAD)?;
        let Some(tag) = first.checked_sub(TAGGED) else {
            if first == INTEGER {
                return Cell::small(i64::from(number >> 1) ^ -i64::from(number & 1));
            }
            let text = str::from_utf8(bytes.split_off(..number as usize)?).ok()?;
            return Some(terms.store.literal(&Literal::Text(text.into())));
        };
        let shape = Shape(number << 4 | u32::from(tag));
        let is_known = match shape.tag() {
            Tag::Code if shape.is(Tag::Code) => {
                return Some(Cell::code(
                    number,
                    take_number(bytes).filter(|it| it >> 30 == 0)? as usize,
                ));
            }
            Tag::Constant => shape.symbol().index() < self.applied.len(),
            Tag::Apply => number > 1,
            Tag::Bound | Tag::Parameter => true,
            _ => shape == Shape::LAMBDA,
        };
        is_known.then_some(Cell::atom(shape))
    }
}

#[inline]
fn write_root(terms: &Terms, term: Cell, bytes: &mut Vec<u8>) {
    if let Some(value) = term.as_small() {
        bytes.push(INTEGER);
        put_number(bytes, (value << 1 ^ value >> 63) as u32);
    } else if let Some(Literal::Text(text)) = terms.store.as_literal(term) {
        bytes.push(TEXT);
        put_number(bytes, text.len() as u32);
        bytes.extend_from_slice(text.as_bytes());
    } else {
        bytes.push(TAGGED + term.tag() as u8);
        put_number(bytes, term.payload());
        if term.is(Tag::Code) {
            put_number(bytes, term.address() as u32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(spec: &Spec, terms: &mut Terms) -> Cell {
        terms.store.learn(spec);
        let literals = [Literal::Text("é".into()), Literal::Number(-70), Literal::Number(i64::MAX)];
        let [text, small, large] = literals.map(|it| terms.store.literal(&it));
        let parts = [Cell::parameter(1), Cell::bound(0), text, small, large, Cell::TRUE];
        let body = terms.intern(Shape::apply(parts.len()), &parts);
        terms.intern(Shape::LAMBDA, &[body])
    }

    #[test]
    fn the_bytes_of_a_term_do_not_depend_on_its_store() {
        let (spec, mut sender, mut receiver) = (&Spec::new(), Terms::new(), Terms::new());
        receiver.store.literal(&Literal::Text("other".into()));
        let (sent, expected) = (sample(spec, &mut sender), sample(spec, &mut receiver));
        let (mut codec, mut contents, [mut bytes, mut back]) =
            (Codec::new(spec), Contents::default(), [vec![], vec![]]);
        assert!(
            codec.write(&sender, &[sent], &mut bytes)
                && codec.write(&receiver, &[expected], &mut back)
        );
        assert_eq!(bytes, back);
        assert_eq!(codec.read(&mut receiver, &mut &bytes[..], &mut contents), Some(expected));
        assert_eq!((contents.parameters, contents.has_code), (2, false));
        assert!(!codec.write_ground(&sender, &[sent], &mut bytes));
    }

    #[test]
    fn damaged_bytes_give_a_closed_term_or_none() {
        let (spec, terms, mut random) =
            (&Spec::new(), &mut Terms::new(), fastrand::Rng::with_seed(1));
        let (term, mut codec, mut bytes, mut refused) =
            (sample(spec, terms), Codec::new(spec), Vec::new(), 0);
        codec.write(terms, &[term], &mut bytes);
        for _ in 0..20_000 {
            let mut damaged = bytes.clone();
            (0..2).for_each(|_| damaged[random.usize(..bytes.len())] = random.u8(..));
            match codec.read(terms, &mut &damaged[..], &mut Contents::default()) {
                Some(term) => {
                    assert_eq!((terms.summary(term).loose(), terms.summary(term).level()), (0, 0))
                }
                None => refused += 1,
            }
        }
        assert!(refused > 5000);
    }
}
