use super::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const ROWS: [[f64; 4]; 2] = [[0.5, -2.0, 1.5e-3, 4.0], [5.0, 6.25, 7.0, -8.0]];

fn parse(bytes: impl AsRef<[u8]>) -> Result<Vec<[f64; 4]>> {
    let mut values = Vec::<f64>::new();
    parse_table(bytes.as_ref(), 0, &[X, Y, Z, CHARGE], &mut |rows| {
        values.extend(rows)
    })?;
    Ok(values.as_chunks().0.to_vec())
}

fn array(descr: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    let length = (header.len() as u16).to_le_bytes();
    let start = [npy::MAGIC, &[1, 0], &length, header.as_bytes()].concat();
    start.into_iter().chain(data).collect()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, reason: &str) {
    let shown = String::from_utf8_lossy(bytes.as_ref()).into_owned();
    match parse(bytes) {
        Err(Error::Input(text)) => assert!(text.contains(reason), "{shown:?}: {text}"),
        other => panic!("{shown:?} gave {other:?}"),
    }
}

#[test]
fn every_layout_gives_the_clean_rows() {
    let titles = [
        "",
        "Run 12, 3 May 2024\n\n",
        "# x and y, then z: 2 rows\n,,,\n",
        "sep=;\n",
    ];
    let orders = [[0, 1, 2, 3], [3, 2, 0, 1]];
    let headers = [["x", "y", "z", "q"], ["\"X\"", "Y (m)", "Z [m]", "Charge"]];
    let separators = [",", ", ", ";", " ; ", "\t", "\t\t", " ", "   ", "|"];
    for (title, separator) in titles.iter().flat_map(|t| separators.map(|s| (t, s))) {
        for (order, comma) in orders
            .iter()
            .flat_map(|order| [(order, false), (order, true)])
        {
            let mark = if comma && !separator.contains(',') {
                ","
            } else {
                "."
            };
            let line = |row: [f64; 4]| order.map(|i| row[i].to_string().replace('.', mark));
            let body = ROWS
                .map(|row| line(row).join(separator))
                .join("\r\n\r\n# gap\r\n");
            let named = headers.map(|names| order.map(|i| names[i]).join(separator));
            let mut tops = vec![format!("{}\n", named[0]), format!("{}\n", named[1])];
            tops.push(format!("# {}\n", order.map(|i| headers[0][i]).join(" ")));
            tops.extend(order.is_sorted().then(String::new));
            for top in tops {
                let text = format!("{title}{top}{body}");
                assert_eq!(parse(&text), Ok(ROWS.to_vec()), "{text}");
            }
        }
    }
}

#[test]
fn what_other_programs_add_is_read_as_meant() {
    for text in [
        ",x,y,z,q\n0,0.5,-2,1.5e-3,4\n1,5,6.25,7,-8\n",
        "name,x,y,z,q,note\n\"a, b\",0.5,-2,1.5e-3,4,\nc,5,6.25,7,-8,fine\n",
        "mass,Points:0,Points:1,Points:2\n4,0.5,-2,1.5e-3\n-8,5,6.25,7",
        "x,y,z,q\nm,m,m,C\n0.5,−2,1.5D-03,+4,\n5.,6.25,7,-8,\n",
        "a,b,c,d\n\"0,5\",-2,\"0,0015\",4\n5,\"6,25\",7,-8",
        "Points with x y z and q below\n,.5,-2,1.5E-3,4 # first\n,5,6.25,7,-8",
        "Box 1 2 5 6 7\nx y z q\n-------\n0.5 -2 1.5e-3 4\n5 6.25 7 -8",
    ] {
        assert_eq!(parse(text), Ok(ROWS.to_vec()), "{text}");
    }
    let text = "\u{feff}x;y;z;q\r\n0,5;-2;0,0015;4\r\n5;6,25;7;-8\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(parse(utf16), Ok(ROWS.to_vec()));
}

#[test]
fn a_table_may_be_empty() {
    for text in ["", "\n\n", "x,y,z,q\n", "Title\nx;y;z;q", "# nothing yet"] {
        assert_eq!(parse(text), Ok(vec![]), "{text}");
    }
    assert_eq!(parse(array("'<f8'", "True", "(0, 4)", [])), Ok(vec![]));
}

#[test]
fn a_damaged_row_is_named_wherever_it_stands() {
    let rows = [
        "1,2,3",
        "1,2,3,4,5",
        "1,,3,4",
        "1,2,oops,4",
        "l,2,3,4",
        "#N/A,2,3,4",
        "1,2,nan,4",
        "1,2,3,1e999",
        "1,2,n/a,n/a",
        "7",
    ];
    for (row, top) in rows
        .iter()
        .flat_map(|row| [(row, "Title"), (row, "x,y,z,q")])
    {
        assert_refused(format!("{top}\n{row}\n1,2,3,4\n"), "line 2");
        assert_refused(format!("{top}\n1,2,3,4\n\n{row}\n1,2,3,4"), "line 4");
    }
}

#[test]
fn what_is_in_doubt_is_refused() {
    for (text, reason) in [
        ("x,y,z\n1,2,3\n", "line 2: expected 4 numbers"),
        ("some prose\n", "line 1: expected 4 numbers"),
        ("x,y,z,x\n1,2,3,4", "two columns for x"),
        ("id,x,y,z\n1,2,3,4", "no column q"),
        ("x,y,z,a,b\n1,2,3,4,5", "no column q"),
        ("0,5,1,5,2,5,3,5", "decimal commas need semicolons"),
        ("1.234;0,5;1;1", "one decimal mark"),
        ("1,234\t5\t1\t1", "may group thousands"),
        ("q x y z\nr1 1 2 3 4", "expected 4 columns"),
        ("PK\x03\x04", "zip archive"),
    ] {
        assert_refused(text, reason);
    }
}

#[test]
fn every_kind_of_array_gives_the_same_rows() {
    let rows = [[1.0, -2.0, 3.0, 4.0], [5.0, 6.0, 7.0, -8.0]];
    let by_column = [1.0, 5.0, -2.0, 6.0, 3.0, 7.0, 4.0, -8.0];
    type Encode = fn(f64) -> Vec<u8>;
    let kinds: [(&str, Encode); 6] = [
        ("'<f8'", |v| v.to_le_bytes().into()),
        ("'>f8'", |v| v.to_be_bytes().into()),
        ("'<f4'", |v| (v as f32).to_le_bytes().into()),
        ("'>f4'", |v| (v as f32).to_be_bytes().into()),
        ("'<i8'", |v| (v as i64).to_le_bytes().into()),
        ("'>i4'", |v| (v as i32).to_be_bytes().into()),
    ];
    for (descr, encode) in kinds {
        for (fortran, values) in [("False", rows.as_flattened()), ("True", &by_column)] {
            let data = values.iter().flat_map(|&value| encode(value));
            assert_eq!(
                parse(array(descr, fortran, "(2, 4)", data)),
                Ok(rows.to_vec())
            );
        }
    }
}

#[test]
fn a_long_array_keeps_its_rows_and_their_numbers_in_either_order() {
    const COUNT: usize = 20_000;
    let rows =
        Vec::from_iter((0..COUNT).map(|row| [0.0, 0.25, 0.5, 0.75].map(|of| of + row as f64)));
    for fortran in [false, true] {
        let stored = |rows: &[[f64; 4]]| {
            let data = (0..4 * COUNT).flat_map(|at| match fortran {
                true => rows[at % COUNT][at / COUNT].to_le_bytes(),
                false => rows[at / 4][at % 4].to_le_bytes(),
            });
            let order = if fortran { "True" } else { "False" };
            array("'<f8'", order, &format!("({COUNT}, 4)"), data)
        };
        assert!(parse(stored(&rows)).as_ref() == Ok(&rows));
        let mut spoilt = rows.clone();
        spoilt[COUNT - 2][2] = f64::INFINITY;
        assert_refused(stored(&spoilt), "row 19999 (index 19998): z");
    }
}

#[test]
fn a_wrong_array_is_refused_with_the_reason() {
    let nested = "[".repeat(4000);
    for (descr, shape, reason) in [
        ("'<f8'", "(4, 9)", "save its transpose"),
        ("'<f8'", "(400000000, 4)", "cut short"),
        ("'<f8'", "(600000000, 4)", "the limit is"),
        ("'<f8'", "(99999999999, 99999999999, 4)", "impossible"),
        ("'<f8'", "(0xffffffffffffffff, 4)", "impossible"),
        ("'<c16'", "(1, 4)", "<c16"),
        ("'|O'", "(1, 4)", "plain array"),
        (&nested, "(1, 4)", "plain array"),
    ] {
        assert_refused(array(descr, "False", shape, [0; 64]), reason);
    }
    let values = [0.0, 0.0, 0.0, 0.0, 0.0, f64::NAN, 0.0, 0.0];
    let data = values.map(f64::to_le_bytes).concat();
    assert_refused(
        array("'<f8'", "False", "(2, 4)", data),
        "row 2 (index 1): y",
    );
    let huge = parse_table(&b"1,2,3"[..], MOST_TEXT_BYTES + 1, &[X, Y, Z], &mut |_| ());
    assert!(huge.unwrap_err().to_string().contains("limit"));
}

#[test]
fn results_come_back_with_every_bit() {
    let folder = tempfile::tempdir().unwrap();
    let values = [
        0.1 + 0.2,
        -1e-310,
        f64::MAX,
        0.0,
        std::f64::consts::PI,
        1e22,
    ];
    for name in ["out.csv", "OUT.NPY"] {
        let path = folder.path().join(name);
        let format = Format::of(&path).unwrap();
        format.write(&path, &["x", "y", "z"], &values).unwrap();
        let back = read_table(&path, [X, Y, Z]).unwrap();
        assert_eq!(back.as_flattened(), values);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes_give_finite_rows_or_a_refusal(
        start in 0..4_usize,
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), any::<u8>() , prop::sample::select(&b"019,;. \t\n\"#([-+xq"[..]), 0..4),
            0..8,
        ),
    ) {
        let mut bytes = match start {
            0 => "Títle\nq;x (m);y;z\n1,5;2;3;4\n5;6;7;8e1 # é\n".into(),
            1 => b"# x y z q\n1.5 2 3 4\n5 6 7 8\n".to_vec(),
            2 => array("'<f8'", "True", "(2, 4)", [1; 64]),
            _ => vec![b'1'],
        };
        for (place, any, likely, edit) in edits {
            let at = place.index(bytes.len());
            match edit {
                0 => bytes[at] = any,
                1 => bytes[at] = likely,
                2 => bytes.insert(at, likely),
                _ => bytes.truncate(bytes.len() - at / 4),
            }
        }
        match parse(&bytes) {
            Ok(rows) => prop_assert!(rows.as_flattened().iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(matches!(error, Error::Input(_))),
        }
    }
}
