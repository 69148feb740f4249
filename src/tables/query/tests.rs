//! Queries on a small table, against answers worked out by hand and against plain loops.

use polars::prelude::df;
use proptest::prelude::*;

use super::*;
use crate::tables::frame::to_grid;

fn table() -> DataFrame {
    df!(
        "arm" => ["smoke", "none", "smoke", "a<b", "none"],
        "victims" => [4_i64, 10, 8, 1, 20],
        "beta" => [Some(-0.5), None, Some(1.5), Some(-2.0), None],
        "agrees" => [true, false, false, true, false],
    )
    .unwrap()
}

/// Reads flags as the command line does.
fn query(flags: &[&str]) -> Query {
    use clap::{Args, FromArgMatches};

    let command = Query::augment_args(clap::Command::new("show").no_binary_name(true));
    Query::from_arg_matches(&command.get_matches_from(flags)).unwrap()
}

/// The result as CSV, with a space for each line break.
fn run_on(table: DataFrame, flags: &[&str]) -> String {
    let query = query(flags).check(&table.clear()).unwrap();
    let result = query.arrange(&query.filter(table).unwrap()).unwrap();

    let csv = to_grid(&result).csv(true).unwrap();
    String::from_utf8(csv).unwrap().trim().replace('\n', " ")
}

fn victims_where(condition: &str) -> String {
    run_on(table(), &["--where", condition, "--columns", "victims"])
}

fn refusal(flags: &[&str]) -> String {
    query(flags).check(&table()).err().unwrap().to_string()
}

#[test]
fn a_value_is_read_as_the_type_of_its_column() {
    assert_eq!(victims_where("arm=smoke"), "victims 4 8");
    assert_eq!(victims_where(" arm == 'smoke' "), "victims 4 8");
    assert_eq!(victims_where("arm=a<b"), "victims 1");
    assert_eq!(victims_where("victims>=10"), "victims 10 20");
    assert_eq!(victims_where("victims<4.5"), "victims 4 1");
    assert_eq!(victims_where("beta<−1"), "victims 1");
    assert_eq!(victims_where("agrees=True"), "victims 4 1");
    assert_eq!(victims_where("arm=other"), "victims");
}

#[test]
fn a_null_equals_only_an_empty_value_and_has_no_order() {
    assert_eq!(victims_where("beta="), "victims 10 20");
    assert_eq!(victims_where("beta!="), "victims 4 8 1");
    assert_eq!(victims_where("beta!=1.5"), "victims 4 10 1 20");
    assert_eq!(victims_where("beta<100"), "victims 4 8 1");
}

#[test]
fn sorting_keeps_ties_in_order_and_puts_nulls_last() {
    let sorted = |keys| run_on(table(), &["--sort", keys, "--columns", "victims"]);

    assert_eq!(sorted("beta"), "victims 1 4 8 10 20");
    assert_eq!(sorted("-beta"), "victims 8 4 1 10 20");
    assert_eq!(sorted("arm,-victims"), "victims 1 20 10 8 4");
}

#[test]
fn a_summary_has_a_count_and_each_numbers_mean_and_sd() {
    assert_eq!(
        run_on(table(), &["--by", "arm"]),
        "arm,n,victims_mean,victims_sd,beta_mean,beta_sd,agrees_mean,agrees_sd \
         smoke,2,6.0,2.0,0.5,1.0,0.5,0.5 \
         none,2,15.0,5.0,,,0.0,0.0 \
         a<b,1,1.0,0.0,-2.0,0.0,1.0,0.0"
    );

    let flags = ["--by=arm", "--columns=arm,victims", "--sort=-victims"];
    assert_eq!(
        run_on(table(), &flags),
        "arm,n,victims_mean,victims_sd none,2,15.0,5.0 smoke,2,6.0,2.0 a<b,1,1.0,0.0"
    );

    let no_rows = ["--by=arm", "--columns=beta_sd", "--where=victims>99"];
    assert_eq!(run_on(table(), &no_rows), "arm,n,beta_sd");
}

#[test]
fn a_tables_own_n_is_not_taken_for_the_count() {
    let table = || df!("level" => ["a", "a"], "n" => [3_i64, 5]).unwrap();

    assert_eq!(run_on(table(), &["--by=n"]), "n,n_rows 3,1 5,1");
    assert_eq!(
        run_on(table(), &["--by=level"]),
        "level,n,n_mean,n_sd a,2,4.0,1.0"
    );
}

#[test]
fn a_bad_query_is_refused_with_its_flag_and_the_cause() {
    let cases = [
        ("--columns=victms", "did you mean `victims`?"),
        ("--sort=-bta", "did you mean `beta`?"),
        ("--by=arms", "did you mean `arm`?"),
        ("--where=agree=true", "did you mean `agrees`?"),
        ("--where=victims", "expected a column, one of"),
        ("--where=victims!3", "expected a column, one of"),
        ("--where=victims<", "has no value after `<`"),
        ("--where=victims=>3", "holds numbers, not `>3`"),
        ("--where=beta<1,5", "holds numbers, not `1,5`"),
        ("--where=beta=nan", "holds numbers"),
        ("--where=agrees=yes", "holds true or false"),
    ];

    for (flag, cause) in cases {
        let message = refusal(&[flag]);
        let (flag_name, _) = flag.split_once('=').unwrap();
        assert!(message.starts_with(flag_name), "{message}");
        assert!(message.contains(cause), "{message}");
    }
    assert!(refusal(&["--by=agrees", "--columns=arm"]).contains("is text"));
}

proptest! {
    #![proptest_config(crate::testing::seeded_proptest_config())]

    #[test]
    fn filtering_and_sorting_equal_a_plain_loop(
        values in prop::collection::vec(-5_i64..5, 0..40),
        limit in -5_i64..5,
    ) {
        let mut kept: Vec<(i64, i64)> = values.iter().copied().zip(0..).collect();
        kept.retain(|&(value, _)| value <= limit);
        kept.sort_by_key(|&(value, _)| -value);
        let mut expected = "row".to_owned();
        for (_, row) in kept {
            expected += &format!(" {row}");
        }

        let rows: Vec<i64> = (0..values.len() as i64).collect();
        let table = df!("value" => values, "row" => rows).unwrap();
        let condition = format!("--where=value<={limit}");

        prop_assert_eq!(run_on(table, &[&condition, "--sort=-value", "--columns=row"]), expected);
    }

    #[test]
    fn no_condition_panics(condition in "(arm|victims|beta|agrees|)[=!<> ]{0,3}\\PC{0,4}") {
        let query = Query { conditions: vec![condition], ..Query::default() };

        if let Ok(query) = query.check(&table()) {
            prop_assert!(query.filter(table()).unwrap().height() <= table().height());
        }
    }
}
