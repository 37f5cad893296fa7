//! The list of verbs in `polymul --help`, which has headings.

use std::fmt::Write;

use clap::Command;

/// Each heading, and its first verb. A group runs up to the next one's.
const GROUPS: [(&str, &str); 6] = [
    ("Products", "mul"),
    ("Transforms", "fft"),
    ("Term by term", "add"),
    ("Algebra", "eval"),
    ("Power series", "inv-series"),
    ("This program and its devices", "demo"),
];

pub fn with_groups(command: Command) -> Command {
    let (styles, mut verbs) = (command.get_styles(), String::new());
    let (header, literal) = (styles.get_header(), styles.get_literal());
    let width = command.get_subcommands().map(|verb| verb.get_name().len()).max().unwrap_or(0);
    for verb in command.get_subcommands() {
        if let Some((heading, _)) = GROUPS.iter().find(|group| group.1 == verb.get_name()) {
            _ = writeln!(verbs, "\n{header}{heading}:{header:#}");
        }
        _ = writeln!(
            verbs,
            "  {literal}{:width$}{literal:#}  {}",
            verb.get_name(),
            verb.get_about().unwrap_or_default()
        );
    }
    let template = format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n{verbs}\n{header}Options:{header:#}\n{{options}}{{after-help}}"
    );
    command.help_template(template)
}
