//! `--shard`, and merging as the manual says.

use crate::support::Folder;
use crate::{numbered_jobs, results};

#[test]
fn shards_merge_to_the_unsharded_result() {
    let folder =
        Folder::with("jobs.jsonl", numbered_jobs(10) + "\nmalformed\n\n{\"code\": \"1\"}\n" + &numbered_jobs(5));
    let merged = folder.shell(
        r"for i in 0 1 2; do $0 batch jobs.jsonl --shard $i/3 --out part-$i --resume; done
          paste -d '\n' part-0 part-1 part-2 | sed '/^$/d'",
    );
    assert_eq!(results(&merged.stdout), results(&folder.run(&["batch", "jobs.jsonl"]).stdout));
    assert_eq!(results(&folder.read("part-2")).len(), 5);

    let resume = |shard| folder.run(&["batch", "jobs.jsonl", "--shard", shard, "--out", "part-2", "--resume"]);
    resume("2/3").fails(0, "5 jobs (5 from an earlier run)");
    resume("1/3").fails(2, "cannot resume");
}

#[test]
fn a_shard_that_does_not_exist_is_wrong_usage() {
    for (shard, cause) in [("3/3", "count from 0"), ("0/0", "count from 0"), ("1", "such as 0/4")] {
        Folder::new().run(&["batch", "--shard", shard]).fails(2, cause);
    }
}
