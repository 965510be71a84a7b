//! The lines that a user can paste into a facts file to close a gap.

use super::Annotations;
use crate::flow::{Gap, GapKind};

impl Annotations<'_> {
    /// `None` if no fact can close the gap. What the user must fill in is in capitals, so that the
    /// lines are refused as they are.
    pub fn template(&self, gap: &Gap) -> Option<String> {
        let image = self.program.image;
        let address = gap.address;
        let comment =
            image.position(address).map(|position| format!("  # {}", position.to_string().escape_debug()));
        let at = format!("at = {address:#x}{}", comment.unwrap_or_default());
        let merged = self.merged_lines(address).map(|lines| {
            format!(
                "\n# It may stand for the call at {} too. Include the targets of that.",
                lines.escape_debug()
            )
        });
        let merged = merged.unwrap_or_default();
        let function =
            || quote(&image.function_at(address).map_or(format!("{address:#x}"), |it| image.unique_name(it)));
        Some(match gap.kind {
            GapKind::Loop => {
                let loops = self.loops.borrow();
                let mut lines =
                    loops.values().flatten().filter(|known| known.header == address).map(|known| &known.line);
                let line = lines
                    .next()
                    .and_then(|first| first.as_ref().filter(|_| lines.all(|other| other == first)));
                match line.map(|(path, line)| quote(&format!("{}:{line}", self.shorten(path)))) {
                    Some(line) => {
                        format!("[[loop]]\nat = {line}\nmax = N  # the most iterations for one entry")
                    }
                    None => format!(
                        "[[loop]]\n{at}\nmax = N  # the most jumps back here for one entry, by merged loops too"
                    ),
                }
            }
            GapKind::Recursion => {
                let function = match image.symbols_at(address) {
                    [] => format!("{address:#x}"),
                    _ => function(),
                };
                format!(
                    "[[recursion]]\nfunction = {function}\ndepth = N  # the most calls that are active at once"
                )
            }
            GapKind::Call => {
                format!(
                    "[[call]]\n{at}\ntargets = [FUNCTIONS]  # all that it can call, each in quotes{merged}"
                )
            }
            GapKind::Jump => {
                format!("[[jump]]\n{at}\ntargets = [ADDRESSES]  # all that it can jump to{merged}")
            }
            GapKind::Instruction(_) | GapKind::Environment => {
                image.function_at(address)?;
                format!(
                    "[[skip]]\nfunction = {}\ncycles = N  # the most for one call, misses included",
                    function()
                )
            }
            GapKind::NotCode
            | GapKind::Endless
            | GapKind::SecondMainLoop
            | GapKind::NeverReturns
            | GapKind::Limit(_) => return None,
        })
    }

    /// The other lines whose calls the transfer at `address` may stand for.
    pub(super) fn merged_lines(&self, address: u32) -> Option<String> {
        let all = self.lost_calls.borrow();
        let lines: Vec<_> = all.get(&address)?.iter().map(|call| call.line.as_str()).collect();
        (!lines.is_empty()).then(|| lines.join(" or "))
    }

    /// The fewest last parts of a source file's path that name no other file.
    fn shorten<'p>(&self, path: &'p str) -> &'p str {
        let mut endings = path.rmatch_indices('/').map(|(slash, _)| &path[slash + 1..]);
        endings.find(|ending| self.program.source_file(ending).is_ok()).unwrap_or(path)
    }
}

fn quote(text: &str) -> String {
    toml::Value::from(text).to_string()
}
