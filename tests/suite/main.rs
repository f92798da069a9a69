//! The library and the command against independent truth: closed forms, planted answers and
//! eigenvalues. All random tests are seeded.

mod asymmetry;
mod certificates;
mod command;
mod count;
mod damage;
mod delays;
mod directed;
mod dq_models;
mod graph_files;
mod grids;
mod improper;
mod inputs;
mod kinks;
mod model_files;
mod modes;
mod names;
mod network;
mod nonlinear;
mod paper;
mod phases;
mod polynomials;
mod random;
mod realisations;
mod reports;
mod scan_files;
mod scans;
mod shared_poles;
mod soundness;
mod systems;
mod truth;
mod winding;
