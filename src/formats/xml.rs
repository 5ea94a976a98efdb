//! What the XML formats share.

use std::sync::Arc;

use super::too_deep;
use crate::diagnostic::{Diagnostic, Failure, Place, Result, Source};
use crate::limits::fixed::NESTING;

/// The name of the first element, without its prefix. The text need not be well-formed.
pub fn root_name(text: &str) -> Option<&str> {
    let mut rest = text.trim_start();
    while let Some((_, end)) =
        [("<!--", "-->"), ("<?", "?>"), ("<!", ">")].into_iter().find(|(start, _)| rest.starts_with(start))
    {
        rest = rest.split_once(end)?.1.trim_start();
    }
    rest.strip_prefix('<')?.split(|c: char| c.is_whitespace() || c == '>' || c == '/').next()?.rsplit(':').next()
}

/// Fails if the text declares entities, which can expand without bound or name other files.
pub fn refuse_entities(source: &Arc<Source>) -> Result<()> {
    let Some(at) = source.text.find("<!ENTITY") else { return Ok(()) };
    let error = Diagnostic::error("XML entity declarations are not read").at(&source.place(at..at + 8));
    Err(error.help("write the text out where it is used, and remove the declarations").into())
}

pub struct Document<'a> {
    source: &'a Arc<Source>,
    tree: roxmltree::Document<'a>,
    /// The white space before the XML declaration, which the parser would not accept.
    skipped: usize,
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a Arc<Source>) -> Result<Self> {
        refuse_entities(source)?;
        check_depth(source)?;
        let text = source.text.trim_start();
        let skipped = source.text.len() - text.len();
        let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
        let tree = roxmltree::Document::parse_with_options(text, options).map_err(|error| {
            let lines_skipped = source.text[..skipped].matches('\n').count();
            let at = match error {
                roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                    source.text.trim_end().len()
                }
                _ => source.lines().nth(error.pos().row as usize - 1 + lines_skipped).map_or(0, |(start, _)| start),
            };
            Diagnostic::error(format!("this is not well-formed XML: {error}"))
                .at(&source.place(at..at))
                .help("save the file again from the tool that made it")
        })?;
        Ok(Self { source, tree, skipped })
    }

    pub fn root(&self) -> Element<'_> {
        Element { node: self.tree.root_element(), source: self.source, skipped: self.skipped }
    }
}

/// The parser and our readers recurse, so this is checked before either starts.
fn check_depth(source: &Arc<Source>) -> Result<()> {
    let (mut depth, mut at, text) = (0_usize, 0, &source.text);
    while let Some(start) = text[at..].find('<').map(|offset| at + offset) {
        let rest = &text[start..];
        let mut quote = None;
        let is_end = |c: char| {
            quote = if quote == Some(c) { None } else { quote.or(Some(c).filter(|c| "\"'".contains(*c))) };
            c == '>' && quote.is_none()
        };
        let length = match [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")]
            .into_iter()
            .find(|(opening, _)| rest.starts_with(opening))
        {
            Some((_, closing)) => rest.find(closing),
            None => rest.find(is_end),
        };
        let Some(tag) = length.map(|length| &rest[..length]) else { break };
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !(tag.starts_with("<!") || tag.starts_with("<?") || tag.ends_with('/')) {
            depth += 1;
        }
        if depth > NESTING {
            return Err(too_deep(NESTING, &source.place(start..start + 1)).into());
        }
        at = start + tag.len().max(1);
    }
    Ok(())
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    node: roxmltree::Node<'a, 'a>,
    source: &'a Arc<Source>,
    skipped: usize,
}

impl<'a> Element<'a> {
    /// Without its prefix, which differs from file to file.
    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn place(self) -> Place {
        let start = self.skipped + self.node.range().start;
        self.source.place(start..start + 1 + self.name().len())
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        self.node.children().filter(roxmltree::Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn all(self, name: &'static str) -> impl Iterator<Item = Self> + Clone {
        self.children().filter(move |child| child.name() == name)
    }

    pub fn child(self, name: &'static str) -> Option<Self> {
        self.all(name).next()
    }

    pub fn text(self) -> &'a str {
        self.node.text().unwrap_or_default().trim()
    }

    pub fn get(self, key: &str) -> Option<&'a str> {
        self.node.attributes().find(|attribute| attribute.name() == key).map(|attribute| attribute.value())
    }

    pub fn require(self, key: &str) -> Result<&'a str> {
        self.get(key).ok_or_else(|| self.error(format!("`<{}>` lacks the attribute `{key}`", self.name())))
    }

    pub fn flag(self, key: &str) -> Result<Option<bool>> {
        match self.get(key).map(|value| value.trim().to_lowercase()).as_deref() {
            None => Ok(None),
            Some("true" | "1") => Ok(Some(true)),
            Some("false" | "0") => Ok(Some(false)),
            Some(other) => Err(self.error(format!("`{key}` is `{other}`, and not true or false"))),
        }
    }

    pub fn error(self, message: impl Into<String>) -> Failure {
        Diagnostic::error(message)
            .at(&self.place())
            .help("correct the file, or save it again from the tool that made it")
            .into()
    }

    /// The obstacle that this element is, to a reader that does not know it.
    pub fn unknown(self) -> Diagnostic {
        let error = Diagnostic::error(format!("unknown element `<{}>`", self.name())).at(&self.place());
        error.help("it may change what the model means, so it is not skipped: model the same without it")
    }

    /// An obstacle for each child that is not among `known`.
    pub fn unknown_children(self, known: &'static [&str]) -> impl Iterator<Item = Diagnostic> {
        self.children().filter(|child| !known.contains(&child.name())).map(Self::unknown)
    }
}
