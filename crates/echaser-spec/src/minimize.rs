//! Hopcroft's minimisation of a complete deterministic automaton.

use std::collections::{BTreeMap, BTreeSet};

use crate::StateId;

/// Merges equivalent states. They keep the order of their first members, so 0 stays initial.
pub(crate) fn minimize(
    accepting: &[bool],
    transitions: &[StateId],
    symbols: usize,
) -> (Vec<bool>, Vec<StateId>) {
    let block_of = partition(accepting, transitions, symbols);
    let mut numbers = BTreeMap::new();
    let mut representatives = Vec::new();
    for (state, block) in block_of.iter().enumerate() {
        numbers.entry(block).or_insert_with(|| {
            representatives.push(state);
            representatives.len() as StateId - 1
        });
    }
    let rows = representatives.iter().flat_map(|state| &transitions[state * symbols..][..symbols]);
    (
        representatives.iter().map(|&state| accepting[state]).collect(),
        rows.map(|&to| numbers[&block_of[to as usize]]).collect(),
    )
}

fn partition(accepting: &[bool], transitions: &[StateId], symbols: usize) -> Vec<usize> {
    let mut sources = vec![Vec::new(); transitions.len()];
    for (edge, &to) in transitions.iter().enumerate() {
        sources[to as usize * symbols + edge % symbols].push(edge / symbols);
    }
    let mut block_of: Vec<usize> = accepting.iter().map(|&accepts| accepts.into()).collect();
    let mut blocks = vec![BTreeSet::new(); 2];
    for (state, &block) in block_of.iter().enumerate() {
        blocks[block].insert(state);
    }
    let mut splitters = vec![0, 1];
    while let Some(splitter) = splitters.pop() {
        let members = blocks[splitter].clone();
        for symbol in 0..symbols {
            let mut entering: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
            for &source in members.iter().flat_map(|to| &sources[to * symbols + symbol]) {
                entering.entry(block_of[source]).or_default().insert(source);
            }
            for (block, mut part) in entering {
                if part.len() == blocks[block].len() {
                    continue;
                }
                for state in &part {
                    blocks[block].remove(state);
                }
                // Only the smaller half is renumbered and queued, which gives the n log n bound.
                if part.len() > blocks[block].len() {
                    std::mem::swap(&mut part, &mut blocks[block]);
                }
                for &state in &part {
                    block_of[state] = blocks.len();
                }
                splitters.push(blocks.len());
                blocks.push(part);
            }
        }
    }
    block_of
}
