//! Output on a terminal of 80 columns.

use std::fs::File;
use std::io::Read;

use rustix::pty::{OpenptFlags, grantpt, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};

use crate::sandbox::Sandbox;

fn on_terminal(sandbox: &Sandbox, line: &str) -> String {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let screen = openpt(flags).unwrap();
    grantpt(&screen).and_then(|()| unlockpt(&screen)).unwrap();
    let size = Winsize {
        ws_row: 24,
        ws_col: 80,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    tcsetwinsize(&screen, size).unwrap();
    let terminal = ioctl_tiocgptpeer(&screen, flags).unwrap();
    let mut child = sandbox
        .command(line)
        .env("NO_COLOR", "1")
        .stdout(terminal)
        .spawn()
        .unwrap();
    let mut shown = Vec::new();
    // A terminal ends with an error once nobody writes to it.
    let _ = File::from(screen).read_to_end(&mut shown);
    assert!(child.wait().unwrap().success());
    String::from_utf8(shown).unwrap()
}

#[test]
fn lines_break_between_words_on_a_terminal_and_not_in_a_pipe() {
    let sandbox = Sandbox::new();
    let widest = |text: &str| text.lines().map(|line| line.chars().count()).max().unwrap();
    for line in ["search", "registry list", "--help", "search --help"] {
        let piped = sandbox.run(line).out;
        let shown = on_terminal(&sandbox, line);
        assert!(
            widest(&piped) > 100 && widest(&shown) <= 80,
            "{piped}\n{shown}"
        );
        assert!(
            piped.split_whitespace().eq(shown.split_whitespace()),
            "{piped}\n{shown}"
        );
    }
}
