//! Configs that are huge, deep or garbled.

use super::*;
use crate::seeded::cases;
use crate::text::decode;
use proptest::prelude::*;
use proptest::sample::{Index, select};

#[test]
fn what_is_past_a_limit_is_refused_with_the_limit() {
    let deep = |open: &str, close: &str| open.repeat(100_000) + "1" + &close.repeat(100_000);
    let mut laughs = "[&a0 [x, x]".to_string();
    for level in 1..40 {
        laughs += &format!(", &a{level} [*a{0}, *a{0}]", level - 1);
    }
    let long_alias = format!("[&a {}{}]", "x".repeat(1 << 20), ", *a".repeat(5000));
    for (value, limit) in [
        (deep("(", ")"), "limit of 100 levels"),
        (deep("[", "]"), "limit of 100 levels"),
        (deep("{a: ", "}"), "limit of 100 levels"),
        (format!("\n  {}", deep("- ", "")), "limit of 100 levels"),
        ("&a [*a]".into(), "limit of 100 levels"),
        (laughs + "]", "limit of 500000 values"),
        (long_alias, "16 MiB"),
        ("1+".repeat(60_000) + "1", "limit of 100000 characters"),
        ("1".repeat(5 << 20), "limit of 4 MiB"),
    ] {
        let in_file = refusal(&rewritten("viscosity", &value).0, &[]);
        let in_override = refusal(SOUND, &[&format!("viscosity={value}")]);
        for message in [in_file, in_override] {
            assert!(message.len() < 1000, "a message of {}", message.len());
            assert_mentions(&message, &[limit]);
        }
    }
}

/// Whatever is accepted must also survive being written out and read again.
fn check(outcome: Result<(Settings, Vec<String>)>) {
    match outcome {
        Ok((settings, _)) => {
            let written = settings.to_yaml();
            assert_eq!(parse(&written, &[]).unwrap().0.to_yaml(), written);
        }
        Err(error) => {
            let message = error.to_string();
            assert!(message.starts_with("case.yaml") || message.starts_with("--set"));
        }
    }
}

const AWKWARD: &str = "0 -0 1 -1 4 1e-320 1e308 -1e308 1e-30 1e19 0.999999999999 null [] {} [[]] \
    true open paper x t '' [0,0,0] [1e308,1e308,1e308] [-1e308,0,0] [1e-320,0,0] [[1,1],[2,0]]";

proptest! {
    #![proptest_config(cases(1500))]

    #[test]
    fn no_edit_of_a_config_panics(
        edits in prop::collection::vec(
            (any::<Index>(), 0..4usize, prop_oneof![
                prop::collection::vec(any::<u8>(), 0..3),
                "[-:,&*!|>?%#'\"\\[\\]{}<\n\t\r 0-9e.π\u{85}\u{2028}]{0,3}".prop_map(String::into_bytes),
            ]),
            1..4,
        )
    ) {
        let mut bytes = SOUND.as_bytes().to_vec();
        for (at, removed, inserted) in edits {
            let start = at.index(bytes.len() - removed);
            bytes.splice(start..start + removed, inserted);
        }
        if let Ok(text) = decode(&bytes) {
            check(parse(&text, &[]));
        }
    }

    #[test]
    fn no_value_under_any_key_panics(
        changes in prop::collection::vec(
            (
                select(vec!["", "domain", "initial", "time", "scheme", "pressure", "output"]),
                any::<Index>(),
                select(AWKWARD.split_whitespace().collect::<Vec<_>>()),
            ),
            1..3,
        )
    ) {
        let assignment = |(section, key, value): &(&str, Index, &str)| {
            let keys = crate::input::config::keys::of(section);
            let dotted = crate::input::config::node::dotted(section, keys[key.index(keys.len())]);
            format!("{dotted}={value}")
        };
        let overrides: Vec<_> = changes.iter().map(assignment).collect();
        check(Settings::parse(SOUND, "case.yaml", &overrides));
    }
}
