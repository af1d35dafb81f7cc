//! Three processes on the loopback: their verdicts, traces and certificates, and each way in which one can fail.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::common::oracle::{Profile, World};
use crate::common::{self, Run};

const MODEL: &str = r#"Kind state type. Type st nat -> nat -> string -> state.
    Define step : state -> state -> prop by
      step (st X Y S) (st Z Y S) := X #< 30 /\ Z #= X + 1 ;
      step (st X Y _) (st X Z "up") := Y #< 30 /\ Z #= Y + 1 ;
      step (st 30 30 _) (st 0 0 "round").
    Define coinductive avoids : nat -> state -> prop by
      avoids N (st X Y S) := X + Y #\= N /\ forall T, step (st X Y S) T -> avoids N T.
    Define inductive meets : nat -> state -> prop by
      meets N (st X Y _) := N #= X * Y ; meets N S := exists T, step S T /\ meets N T.
    Define inductive ends : state -> prop by ends S := forall T, step S T -> ends T.
    Define inductive reached : state -> prop by reached (st 0 0 "") ; reached T := reached S /\ step S T.
    Define coinductive endless : nat -> prop by endless N := forall M, M #= N + 1 -> endless M.
    Define coinductive whole : prop by whole := avoids 99 (st 0 0 "").
    Define spin : nat -> prop by spin N := M #= N + 1 /\ spin M."#;

/// A directory with `hosts` for three processes, and some files.
struct Site {
    directory: TempDir,
    ports: [u16; 3],
}

/// A process that is killed if its test fails.
struct Process(Child, std::path::PathBuf);

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

impl Process {
    fn end(&mut self) -> Run {
        let pause = || std::thread::sleep(Duration::from_millis(2));
        let mut looks = (0..60_000).map(|_| self.0.try_wait().unwrap()).inspect(|_| pause());
        let code = looks.find_map(|it| it).expect("the process hangs").code().unwrap();
        Run { code, stdout: self.written("out"), stderr: self.written("err") }
    }

    fn written(&self, stream: &str) -> String {
        std::fs::read_to_string(self.1.with_extension(stream)).unwrap()
    }

    #[cfg(unix)]
    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }
}

/// A free port, below those that the system gives to calls.
fn port() -> u16 {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let next =
        || 10_000 + (std::process::id() % 100) as u16 * 200 + NEXT.fetch_add(1, Ordering::Relaxed);
    std::iter::repeat_with(next).find(|&it| TcpStream::connect(("127.0.0.1", it)).is_err()).unwrap()
}

impl Site {
    fn new(files: &[(&str, &str)]) -> Site {
        let ports = [(); 3].map(|()| port());
        let hosts = ports.map(|it| format!("127.0.0.1:{it}\n")).concat();
        let files = [files, &[("hosts", &hosts), ("m.def", MODEL)]].concat();
        Site { directory: common::directory(&files), ports }
    }

    fn start_with(&self, rank: usize, secret: &str, arguments: &[&str]) -> Process {
        let log = self.directory.path().join(format!("rank{rank}"));
        let file = |stream| std::fs::File::create(log.with_extension(stream)).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_linc"));
        command.current_dir(self.directory.path()).env("LINC_SECRET", secret).args(arguments);
        command.args(["--hosts", "hosts", "--rank", &rank.to_string(), "--max-memory", "1G"]);
        command.stdin(Stdio::null()).stdout(file("out")).stderr(file("err"));
        Process(command.spawn().unwrap(), log)
    }

    fn start(&self, rank: usize, arguments: &[&str]) -> Process {
        self.start_with(rank, "secret", arguments)
    }

    /// What rank 0 gives. The others must end as it does, and print nothing.
    fn run(&self, arguments: &[&str]) -> Run {
        let [first, others @ ..] =
            [0, 1, 2].map(|rank| self.start(rank, arguments)).map(|mut it| it.end());
        for other in others {
            assert_eq!(
                (other.code, &*other.stdout, &*other.stderr),
                (first.code, "", ""),
                "{}",
                first.stderr
            );
        }
        first
    }

    fn query(&self, goal: &str, options: &[&str]) -> Run {
        self.run(&[&["query", "m.def", "-e", goal], options].concat())
    }

    /// The processes of an endless goal, once they are at work on it.
    fn busy(&self, goal: &str) -> [Process; 3] {
        let goal = format!(r#"printstr "begun" /\ {goal}"#);
        let arguments =
            ["query", "m.def", "-e", &goal, "--json", "--wait", "4", "--timeout", "100"];
        let processes = [0, 1, 2].map(|rank| self.start(rank, &arguments));
        for _ in 0..3000 {
            if processes[0].written("err").contains("begun") {
                break;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        processes
    }
}

#[track_caller]
fn ends_with(process: &mut Process, code: i32, complaint: &str) {
    let run = process.end();
    assert!(run.code == code && run.stderr.contains(complaint), "{}: {}", run.code, run.stderr);
    assert!(!run.stdout.contains("proved") && !run.stdout.contains("no_proof"), "{}", run.stdout);
}

fn goals(run: &Run) -> Vec<u64> {
    let ranks = run.json()["stats"]["ranks"].clone();
    ranks.as_array().unwrap().iter().map(|it| it["goals"].as_u64().unwrap()).collect()
}

#[test]
fn each_rank_owns_a_share_of_the_goals() {
    let site = Site::new(&[]);
    let alone = common::linc_in(
        site.directory.path(),
        &["query", "m.def", "-e", "whole", "--json", "--stats"],
        "",
    );
    let predicates = alone.json()["stats"]["predicates"].as_array().unwrap().clone();
    let states =
        predicates.iter().find(|it| it["name"] == "avoids").unwrap()["entries"].as_u64().unwrap();
    for jobs in ["1", "3"] {
        let run = site.query("whole", &["--json", "--stats", "--jobs", jobs]);
        assert_eq!((run.code, &*run.stderr, goals(&run).iter().sum()), (0, "", states));
        assert!(goals(&run).iter().all(|&it| it > states / 4), "{}", run.stdout);
    }
}

#[test]
fn verdicts_have_their_traces_and_certificates() {
    let site = Site::new(&[]);
    for (goal, verdict) in [
        (r#"avoids 99 (st 0 0 "")"#, "proved"),
        (r#"avoids 9 (st 0 0 "")"#, "refuted"),
        (r#"meets 35 (st 0 0 "")"#, "proved"),
        (r#"meets 37 (st 25 25 "")"#, "refuted"),
        (r#"ends (st 20 20 "")"#, "refuted"),
    ] {
        let options = ["--json", "--why", "--stats", "--cert", "out.cert", "--strategy", "breadth"];
        let run = site.query(goal, &options);
        let alone = common::linc_in(
            site.directory.path(),
            &["query", "m.def", "-e", goal, "--json", "--why"],
            "",
        );
        let length =
            |run: &Run| ["trace", "witness"].map(|it| run.json()[it].as_array().map(Vec::len));
        assert_eq!((&run.json()["verdict"], &*run.stderr), (&Value::from(verdict), ""), "{goal}");
        assert_eq!(length(&run), length(&alone), "{goal}");
        assert!(goals(&run).iter().all(|&it| it > 0), "{goal}");
        assert_eq!(
            common::linc_in(site.directory.path(), &["check", "out.cert", "m.def"], "").code,
            0
        );
    }
}

#[test]
fn bisimulations_with_names_are_shared() {
    let files = ["ccs", "pi", "scheduler", "peterson"]
        .map(|it| format!("{}/specs/{it}.def", env!("CARGO_MANIFEST_DIR")));
    let arguments =
        [&["test", "--json", "--stats"][..], &files.each_ref().map(String::as_str)].concat();
    let run = Site::new(&[]).run(&arguments);
    assert_eq!((run.code, &run.json()["failed"]), (0, &Value::from(0)), "{}", run.stderr);
    assert!(goals(&run).iter().all(|&it| it > 20), "{}", run.stdout);
}

#[test]
fn random_specifications_get_the_verdicts_of_iteration() {
    let profiles =
        [Profile::Ground, Profile::Open, Profile::Waiting, Profile::Guards, Profile::Nested];
    let files = Vec::from_iter((0..common::seeds(7)).map(|seed| {
        let mut world = World::new(profiles[(seed % 7 % 5) as usize], seed);
        let (text, mut goals) = (world.text(), world.goals());
        world.rng.shuffle(&mut goals);
        let assertion = |(goal, holds): &(String, bool)| {
            format!("#clear_tables. #assert{} {goal}.\n", if *holds { "" } else { "_not" })
        };
        (format!("{seed}.def"), text + &String::from_iter(goals.iter().take(16).map(assertion)))
    }));
    let files = Vec::from_iter(files.iter().map(|(name, text)| (name.as_str(), text.as_str())));
    let site = Site::new(&files);
    for options in [&["--jobs", "2"][..], &["--strategy", "breadth", "--certify", "--strict"]] {
        let names = files.iter().map(|it| it.0);
        let run = site.run(&Vec::from_iter(
            ["test", "--json", "--stats"].iter().chain(options).copied().chain(names),
        ));
        assert_eq!(run.code, 0, "{}", run.stderr);
        assert!(goals(&run).iter().sum::<u64>() > 5 * files.len() as u64, "{:?}", goals(&run));
    }
}

#[test]
fn what_cannot_be_shared_runs_on_rank_0_with_the_reason() {
    let site = Site::new(&[]);
    for (goal, code, reason) in [
        ("exists S, reached S", 0, "`reached` is called with variables"),
        (r#"reached (st 1 1 "up")"#, 0, "they call `reached` with variables"),
        ("forall S, reached S -> true", 0, "on the left of an implication"),
        (r#"ends (st 0 0 "")"#, 4, "needs all its cases"),
        ("1 = 2", 4, "no new goal"),
    ] {
        let run = site.query(goal, &[]);
        assert!(
            run.code == code && run.stderr.starts_with("note: ") && run.stderr.contains(reason),
            "{goal}: {}",
            run.stderr
        );
    }
}

#[test]
fn a_limit_on_one_rank_ends_all_as_unknown() {
    let site = Site::new(&[]);
    let limited = |rank| if rank == 1 { "0.3" } else { "100" };
    let [mut first, others @ ..] = [0, 1, 2].map(|rank| {
        site.start(rank, &["query", "m.def", "-e", "endless 0", "--timeout", limited(rank)])
    });
    ends_with(&mut first, 6, "time limit of 0.3 s");
    assert_eq!(first.written("out"), "unknown\n");
    others.into_iter().for_each(|mut it| ends_with(&mut it, 6, ""));
}

#[test]
fn a_killed_process_ends_the_others_whatever_they_are_doing() {
    for (goal, victim) in [("endless 0", 2), ("endless 0", 0), ("spin 0", 1)] {
        let site = Site::new(&[]);
        let mut processes = Vec::from(site.busy(goal));
        drop(processes.remove(victim));
        processes.iter_mut().for_each(|it| ends_with(it, 5, &format!("rank {victim} (127.0.0.1:")));
    }
}

#[test]
#[cfg(unix)]
fn a_silent_process_is_lost_and_an_interrupted_one_ends_all() {
    for (signal, code, complaint) in
        [("STOP", 5, "has not answered for 4 s"), ("INT", 130, "rank 1 was interrupted")]
    {
        let site = Site::new(&[]);
        let [mut first, second, mut third] = site.busy("endless 0");
        second.signal(signal);
        ends_with(&mut first, code, complaint);
        ends_with(&mut third, code, "rank 1");
        assert_eq!(first.end().json()["verdict"], "unknown");
    }
}

#[test]
fn a_process_that_never_arrives_is_named() {
    let site = Site::new(&[]);
    let processes =
        [0, 2].map(|rank| site.start(rank, &["query", "m.def", "-e", "whole", "--wait", "0.5"]));
    processes.into_iter().for_each(|mut it| ends_with(&mut it, 5, "rank 1 (127.0.0.1:"));
}

#[test]
fn processes_that_differ_are_refused_with_the_cause() {
    let other = MODEL.replace("Y #< 30", "Y #< 31");
    let site = Site::new(&[("other.def", &other)]);
    let usual = ["query", "m.def", "-e", "whole"];
    for (secret, arguments, cause) in [
        ("wrong", &usual[..], "holds another `LINC_SECRET`"),
        ("secret", &["query", "other.def", "-e", "whole"], "has another specification than rank 0"),
        ("secret", &["query", "m.def", "-e", "endless 0"], "has another goal than rank 0"),
        ("secret", &["query", "m.def", "-e", "whole", "--jobs", "2"], "runs with `--jobs"),
    ] {
        let processes =
            [site.start(0, &usual), site.start(1, &usual), site.start_with(2, secret, arguments)];
        processes.into_iter().for_each(|mut it| ends_with(&mut it, 5, cause));
    }
    for longer in 0..2 {
        let files = |rank| &["test", "m.def", "m.def"][..2 + usize::from(rank == longer)];
        let processes = [0, 1, 2].map(|rank| site.start(rank, files(rank)));
        processes
            .into_iter()
            .for_each(|mut it| ends_with(&mut it, 5, "has another number of files"));
    }
    ends_with(&mut site.start_with(0, "", &usual), 5, "needs a secret");
    ends_with(&mut site.start(3, &usual), 2, "expected a rank below 3");
}

#[test]
fn no_order_of_the_last_notices_leaves_a_process_waiting() {
    let site = Site::new(&[]);
    (0..common::seeds(12)).for_each(|_| assert_eq!(site.query("false", &[]).code, 4));
}

#[test]
fn stray_connections_do_not_stop_the_start() {
    let (site, arguments) = (Site::new(&[]), ["query", "m.def", "-e", "whole"]);
    let mut first = site.start(0, &arguments);
    let connect = || {
        let attempts = (0..3000).map(|_| TcpStream::connect(("127.0.0.1", site.ports[0])));
        attempts
            .inspect(|_| std::thread::sleep(Duration::from_millis(10)))
            .flatten()
            .next()
            .unwrap()
    };
    let (_silent, mut noisy) = (connect(), connect());
    drop(connect());
    noisy.write_all(&[1; 108]).unwrap();
    let mut reply = Vec::new();
    noisy.read_to_end(&mut reply).unwrap();
    assert_eq!(reply.len(), 41, "a stranger gets a greeting, a nonce and a refusal");
    let _others = [1, 2].map(|rank| site.start(rank, &arguments));
    assert_eq!(first.end().stdout, "proved\n");
}

#[test]
fn a_bad_list_of_hosts_is_blamed_by_its_line() {
    for line in ["node1", "node1:0", "0.0.0.0:7000", "a:1", "a b:2"] {
        let directory =
            common::directory(&[("hosts", &format!("# ranks\r\na:1\r\n\r\n{line}\r\n"))]);
        let run = common::linc_in(
            directory.path(),
            &["query", "-e", "true", "--hosts", "hosts", "--rank", "0"],
            "",
        );
        assert!(run.code == 2 && run.stderr.contains("hosts:4:1"), "{}", run.stderr);
    }
}
