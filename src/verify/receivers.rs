//! For each port, the positions in one state of the molecules that receive there.
//!
//! The index is built anew for every state, so its lists are linked through one short array.

use index_vec::IndexVec;

use super::chemistry::PortId;

/// No link has this position.
const END: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    port: PortId,
    position: u32,
    next: u32,
}

#[derive(Default)]
pub(super) struct Receivers {
    first: IndexVec<PortId, u32>,
    links: Vec<Link>,
}

impl Receivers {
    /// Empties the lists for the next state.
    #[inline]
    pub(super) fn start(&mut self, port_count: usize) {
        for link in &self.links {
            self.first[link.port] = END;
        }
        self.links.clear();
        self.first.resize(port_count, END);
    }

    /// Puts `position` before the others at `port`.
    #[inline(always)]
    pub(super) fn add_first(&mut self, port: PortId, position: usize) {
        let next = std::mem::replace(&mut self.first[port], self.links.len() as u32);
        let position = position as u32;
        self.links.push(Link {
            port,
            position,
            next,
        });
    }

    #[inline(always)]
    pub(super) fn at(&self, port: PortId) -> impl Iterator<Item = usize> {
        let mut next = self.first[port];
        std::iter::from_fn(move || {
            let link = self.links.get(next as usize)?;
            next = link.next;
            Some(link.position as usize)
        })
    }
}
