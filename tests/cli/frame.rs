//! Help, completions, and what every command does with its output.

use crate::support::{Finished, Folder};

fn commands(folder: &Folder) -> Vec<String> {
    let help = folder.rles("--help").exits(0).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    listed
        .map_while(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .map(String::from)
        .collect()
}

#[test]
fn every_command_has_examples_and_is_completed() {
    let folder = Folder::new();
    let commands = commands(&folder);
    assert!(!commands.is_empty());
    for command in &commands {
        let help = folder.rles(&format!("{command} --help")).exits(0);
        help.prints("Examples:").prints(&format!("rles {command}"));
        for shell in ["bash", "zsh", "fish"] {
            folder.rles(&format!("completions {shell}")).prints(command);
        }
    }
}

#[test]
fn a_wrong_command_line_is_bad_input() {
    Folder::new().rles("completion bash --x").exits(2);
    Folder::new().rles("").exits(2).says("Usage");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = Folder::new();
    let output = folder.command("completions bash").stdout(writer).output();
    assert_eq!(Finished::from(output.unwrap()).exits(0).stderr, "");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_behind_standard_output_is_a_failure() {
    let full = std::fs::File::create("/dev/full").unwrap();
    let folder = Folder::new();
    let output = folder.command("completions bash").stdout(full).output();
    Finished::from(output.unwrap())
        .exits(1)
        .says("cannot write");
}
