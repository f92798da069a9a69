//! Proposes tests, multipliers and bands, and hands them to `proof`. A fault here can only turn a
//! certificate into "inconclusive".

mod bands;
mod candidate;
mod list;
mod probe;
mod propose;
mod singular;
mod survey;
mod winding;
mod window;

pub(super) use bands::{Finding, OnFailure, all_cleared, uncleared};
pub(super) use candidate::Candidate;
pub(super) use probe::{Component, Phases, Probe};
pub(super) use survey::{Indentation, Searched, Survey};
pub(super) use winding::counting;

use super::options::Options;
use super::proof::Block;
use bands::Search;
use list::List;

/// Searches with the local tests.
pub(super) fn locally(block: &Block, options: &Options, on_failure: OnFailure) -> Survey {
    let list = List::local(block, options);
    Search {
        block,
        list: &list,
        on_failure,
    }
    .survey(&[block.grouped()])
}

/// Searches with the classical tests, if the block meets the conditions of one.
pub(super) fn classically(block: &Block, options: &Options) -> Option<Survey> {
    let list = List::classical(block, options);
    let search = Search {
        block,
        list: &list,
        on_failure: OnFailure::Stop,
    };
    (!list.entries.is_empty()).then(|| search.survey(&[block.plain()]))
}

/// Searches with the local tests and those that read the whole block.
pub(super) fn with_all_tests(block: &Block, options: &Options, on_failure: OnFailure) -> Survey {
    let balanced = list::balanced(block, options);
    let list = List::all(block, balanced.as_ref(), options);
    Search {
        block,
        list: &list,
        on_failure,
    }
    .survey(&[block.plain(), block.grouped()])
}
