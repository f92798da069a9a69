//! MATPOWER cases. The file is a MATLAB function; the little of that language which cases use is
//! evaluated, and any other statement that could change the data is an error.

mod columns;
mod cursor;
mod expression;
mod statement;
mod value;

use crate::error::Error;
use crate::grid::{Case, Table};
use statement::Script;
use value::Value;

impl std::str::FromStr for Case {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = super::text::normalised(text);
        let script = Script::run(&text)?;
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
        if script.field("dcline").is_some_and(
            |lines| !matches!(lines, Value::Numbers(matrix) if matrix.entries.is_empty()),
        ) {
            case.warnings.push("the case's DC lines are ignored".into());
        }
        Ok(case)
    }
}
