//! The JSON report of `counterplay litmus`. These structs are its schema.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Decided;
use crate::explore::Limit;
use crate::frontend::lisa::test::{Place, Value};
use crate::report::json::{JsonError, limit_name, one_line};
use crate::source::Error;

const SCHEMA: u32 = 1;

#[derive(Serialize)]
pub(crate) struct LitmusJson {
    schema: u32,
    model: String,
    tests: Vec<JsonTest>,
    unknown: Vec<JsonUnknown>,
    errors: Vec<JsonError>,
}

#[derive(Serialize)]
struct JsonTest {
    file: String,
    name: String,
    condition: String,
    holds: bool,
    observation: &'static str,
    positive: u64,
    negative: u64,
    states: Vec<BTreeMap<String, JsonValue>>,
    flags: Vec<String>,
    loops_cut: bool,
    values_unsolved: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    terminates: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    buffer: Option<JsonBuffer>,
    seconds: f64,
}

#[derive(Serialize)]
#[serde(untagged)]
enum JsonValue {
    Number(i128),
    Name(String),
}

#[derive(Serialize)]
struct JsonBuffer {
    bound: u32,
    reached: bool,
}

#[derive(Serialize)]
struct JsonUnknown {
    file: String,
    name: String,
    limit: &'static str,
}

impl LitmusJson {
    pub fn new(model: &str) -> Self {
        let (tests, unknown, errors) = Default::default();
        LitmusJson { schema: SCHEMA, model: model.to_owned(), tests, unknown, errors }
    }

    pub fn add(&mut self, decided: Decided<'_>) {
        let Decided { file, test, answer, time, .. } = decided;
        let entry = |(&place, &value): (&Place, &Value)| {
            let value = match value {
                Value::Number(bits) => JsonValue::Number(decided.number(Some(place), bits)),
                _ => JsonValue::Name(decided.value_text(None, value)),
            };
            (test.place_name(place), value)
        };
        let state = |state: &[Value]| test.observed.iter().zip(state).map(entry).collect();
        self.tests.push(JsonTest {
            file: file.to_owned(),
            name: test.name.clone(),
            condition: decided.condition(),
            holds: decided.holds(),
            observation: decided.observation(),
            positive: answer.positive,
            negative: answer.negative,
            states: decided.states().into_iter().map(state).collect(),
            flags: answer.flags.iter().cloned().collect(),
            loops_cut: answer.is_cut(),
            values_unsolved: answer.values_unsolved,
            terminates: answer.terminates,
            buffer: answer.buffers.map(|it| JsonBuffer { bound: it.bound, reached: it.reached }),
            seconds: time.as_secs_f64(),
        });
    }

    pub fn add_unknown(&mut self, file: &str, name: &str, limit: Limit) {
        let (file, name) = (file.to_owned(), name.to_owned());
        self.unknown.push(JsonUnknown { file, name, limit: limit_name(limit) });
    }

    pub fn add_error(&mut self, error: &Error) {
        self.errors.extend(error.problems().iter().map(JsonError::from));
    }

    pub fn text(&self) -> String {
        one_line(self)
    }
}
