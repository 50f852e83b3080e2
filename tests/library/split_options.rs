//! The group `split` as text: dotted keys, option files and reports.

use vcycle::Options;
use vcycle::options::{Method, SmootherKind, SplitKind};

use crate::common::options;

const NESTED: &str = "split=schur split.fields=[[0,1,2],[3]] split.blocks.1.method=direct \
                      split.blocks.0.split.kind=lower split.blocks.0.split.blocks.2.smoother=ilu";

#[test]
fn dotted_keys_reach_nested_blocks_and_survive_toml_and_json() {
    let mut expected = Options::default();
    expected.split.kind = SplitKind::Schur;
    expected.split.fields = Some(vec![vec![0, 1, 2], vec![3]]);
    expected.split.block(1).method = Method::Direct;
    expected.split.block(0).split.kind = SplitKind::Lower;
    expected.split.block(0).split.block(2).smoother.kind = SmootherKind::Ilu;
    assert_eq!(options(NESTED), expected);
    assert_eq!(Options::from_toml(&expected.to_toml()).unwrap(), expected);
    let json = serde_json::to_string(&expected).unwrap();
    assert_eq!(serde_json::from_str::<Options>(&json).unwrap(), expected);

    let file = "[split]\nkind = 'schur'\nfields = [[0, 1, 2], [3]]\n\
                [[split.blocks]]\nsplit.kind = 'lower'\nsplit.blocks.2.smoother = 'ilu'\n\
                [[split.blocks]]\nmethod = 'direct'\n";
    assert_eq!(Options::from_toml(file).unwrap(), expected);
    let with_empty_block = "[[split.blocks]]\n[[split.blocks]]\nmethod = 'direct'\n";
    assert_eq!(
        Options::from_toml(with_empty_block).unwrap(),
        options("split.blocks.1.method=direct")
    );
}

#[test]
fn a_key_leaves_the_data_of_the_blocks_in_place() {
    let mut given = options(NESTED);
    given.split.block(1).mass = Some([1.0].into());
    given.set("split.blocks.3.cycle", "w").unwrap();
    given.set("split.fields", "auto").unwrap();
    assert!(given.split.blocks[1].mass.is_some() && given.split.fields.is_none());
}

#[test]
fn a_wrong_key_or_value_is_named() {
    for (key, value, words) in [
        ("split.blocks.1.metod", "direct", "did you mean `split.blocks.1.method`"),
        ("split.blocks.first.method", "direct", "`first` is not the number of a block"),
        ("split.blocks.64.method", "direct", "from 0 to 63"),
        ("split.blocks.1.tolerance", "-1", "option `split.blocks.1.tolerance`"),
        ("split.blocks", "direct", "this is a list of blocks"),
        ("split.fields", "[0, 1]", "a list of labels for each block"),
        ("split.fields", "0,1", "a list of labels for each block"),
        ("split.fields", "[[0], []]", "each of at least one label"),
        ("split.fields", "[[0.5]]", "a whole number as a label"),
    ] {
        let message = Options::default().set(key, value).unwrap_err().to_string();
        assert!(message.contains(words), "{key}={value}: {message}");
    }
}
