//! MATPOWER cases. The file is a MATLAB function; the little of that language which cases use is
//! evaluated, and any other statement that could change the data is an error.

mod columns;
mod cursor;
mod expression;
mod statement;
mod value;

use super::graph::refuse_by_content;
use crate::error::Error;
use crate::grid::{Case, Table};
use statement::Script;
use value::Value;

impl std::str::FromStr for Case {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = super::text::normalised(text);
        let script =
            Script::run(&text).or_else(|error| refuse_by_content(&text).and(Err(error)))?;
        let matrix = |name: &str| match script.field(name) {
            Some(Value::Numbers(matrix)) => Ok(matrix),
            _ => Err(Error::Input(format!(
                "the case defines no numeric '{name}'; is the file complete?"
            ))),
        };
        let table = |name: &'static str| {
            matrix(name).map(|matrix| Table {
                name,
                rows: matrix.rows().collect(),
                lines: &matrix.lines,
            })
        };
        let base_mva = matrix("baseMVA")?
            .scalar()
            .ok_or_else(|| Error::Input("baseMVA is not a single number".into()))?;
        let names = if let Some(Value::Texts(names)) = script.field("bus_name") {
            &names[..]
        } else {
            &[]
        };
        let mut case = Self::from_tables(
            base_mva,
            table("bus")?,
            table("gen")?,
            table("branch")?,
            names,
        )?;
        let mut ignored: Vec<&str> = script
            .fields()
            .filter(|&(name, value)| is_equipment(name, value))
            .map(|(name, _)| name)
            .collect();
        ignored.sort_unstable();
        if !ignored.is_empty() {
            case.warnings.push(format!(
                "the equipment in these tables is ignored: {}",
                ignored.join(", ")
            ));
        }
        Ok(case)
    }
}

/// Whether a field may be a table of equipment other than buses, generators and branches.
fn is_equipment(name: &str, value: &Value) -> bool {
    /// What is read, and what only serves optimisation or display.
    const OTHERS: &str = "bus gen branch areas reserves if softlims A l u N H Cw fparm z0 zl zu order userfcn var nle nli lin qdc nlc x mu";
    let head = name.split('.').next().unwrap_or(name);
    let is_table = match value {
        Value::Numbers(matrix) => matrix.entries.len() > 1,
        Value::Texts(_) => false,
        Value::Unknown => true,
    };
    let describes = ["cost", "name", "coord", "lim", "fuel", "type"]
        .iter()
        .any(|word| head.contains(word));
    is_table && !describes && !OTHERS.split(' ').any(|other| other == head)
}
