//! The requests about names: hover, definition, references, the outline and completion.

use linc::editing::{Analysis, Category, Item, Place, Point};
use lsp_server::ResponseError;
use lsp_types::{CompletionItemKind, MarkupContent, MarkupKind, SymbolKind};
use serde_json::{Value, json};

use super::Reply;
use super::client::Client;
use super::documents::{Document, Documents};
use super::server::parameter;

/// A request about an open document, when all analyses are up to date.
pub struct Question<'a> {
    pub documents: &'a Documents,
    pub document: &'a Document,
    pub analysis: &'a Analysis,
    pub client: Client,
    pub params: &'a Value,
}

impl Question<'_> {
    fn point(&self) -> Result<Point<'_>, ResponseError> {
        let position = parameter(self.params, "/position")?;
        Ok(self.client.encoding.point(self.documents.text(self.document), position))
    }

    /// The name at the position. If the document does not declare it, one that includes the document may.
    fn name(&self) -> Result<Option<(Place, Item)>, ResponseError> {
        let (point, mut analyses) = (self.point()?, self.analyses());
        Ok(self.analysis.path().and_then(|file| analyses.find_map(|it| it.item_at(file, point))))
    }

    /// That of the document first.
    fn analyses(&self) -> impl Iterator<Item = &Analysis> {
        let others = self.documents.analyses().filter(|&it| !std::ptr::eq(it, self.analysis));
        std::iter::once(self.analysis).chain(others)
    }

    fn location(&self, place: &Place) -> Option<Value> {
        self.documents.location(place, self.client.encoding)
    }

    pub fn hover(&self) -> Reply {
        let Some((place, item)) = self.name()? else { return Ok(Value::Null) };
        let markdown = self.client.markdown_in_hover;
        let mut heading = match item.signature.as_str() {
            "" => item.name.clone(),
            signature => format!("{} : {signature}", item.name),
        };
        if markdown {
            // A name may hold backquotes.
            heading = format!("~~~linc\n{heading}\n~~~");
        }
        let contents = markup(markdown, [&heading, &item.summary], &item.comment);
        Ok(json!({"contents": contents, "range": self.client.encoding.range(&place)}))
    }

    pub fn definition(&self) -> Reply {
        let declared = self.name()?.and_then(|(_, item)| item.declaration).map(|it| it.0);
        let place = declared.or(self.analysis.file_at(self.point()?));
        Ok(place.and_then(|it| self.location(&it)).into())
    }

    /// The places of an item in the open documents and in the files that they include, each once.
    fn occurrences(&self, item: &Item) -> Vec<Place> {
        let mut places = Vec::from_iter(self.analyses().flat_map(|it| it.occurrences(item)));
        places.sort_by_cached_key(|it| {
            (it.path().map(ToOwned::to_owned), it.start().line, it.start().before.len())
        });
        places.dedup();
        places
    }

    pub fn references(&self) -> Reply {
        let Some((_, item)) = self.name()? else { return Ok(Value::Null) };
        let mut places = self.occurrences(&item);
        if self.params["context"]["includeDeclaration"] != true {
            places.retain(|it| item.declaration.as_ref().is_none_or(|(name, _)| name != it));
        }
        Ok(places.iter().filter_map(|it| self.location(it)).collect())
    }

    pub fn highlights(&self) -> Reply {
        let Some((place, item)) = self.name()? else { return Ok(Value::Null) };
        let own = self.occurrences(&item).into_iter().filter(|it| it.path() == place.path());
        Ok(own.map(|it| json!({"range": self.client.encoding.range(&it)})).collect())
    }

    pub fn outline(&self) -> Value {
        let symbol = |Item { name, category, signature, declaration, .. }| {
            let (own, whole) = declaration?;
            let kind = match category {
                Category::Type => SymbolKind::CLASS,
                Category::Constant => SymbolKind::CONSTANT,
                Category::Theorem => SymbolKind::PROPERTY,
                _ => SymbolKind::FUNCTION,
            };
            let [own, whole] = [own, whole].map(|it| self.client.encoding.range(&it));
            let mut symbol = match self.client.hierarchical_symbols {
                true => json!({"detail": signature, "range": whole, "selectionRange": own}),
                false => json!({"location": {"uri": self.document.uri, "range": whole}}),
            };
            (symbol["name"], symbol["kind"]) = (name.into(), json!(kind));
            Some(symbol)
        };
        self.analysis.outline().into_iter().filter_map(symbol).collect()
    }

    pub fn completions(&self) -> Reply {
        let Some((word, items)) = self.analysis.completions(self.point()?) else {
            return Ok(Value::Null);
        };
        let range = self.client.encoding.range(&word);
        let completion = |Item { name, category, signature, summary, comment, .. }| {
            let kind = match category {
                Category::Type => CompletionItemKind::CLASS,
                Category::Constant => CompletionItemKind::CONSTRUCTOR,
                Category::Predicate => CompletionItemKind::FUNCTION,
                Category::Theorem => CompletionItemKind::PROPERTY,
                Category::Variable => CompletionItemKind::VARIABLE,
                Category::Keyword => CompletionItemKind::KEYWORD,
            };
            let documentation =
                match markup(self.client.markdown_in_completion, ["", &summary], &comment) {
                    MarkupContent { kind: MarkupKind::PlainText, value } => value.into(),
                    markdown => json!(markdown),
                };
            json!({
                "label": name,
                "kind": kind,
                "detail": signature,
                "documentation": documentation,
                "textEdit": {"range": range, "newText": name},
            })
        };
        Ok(items.into_iter().map(completion).collect())
    }
}

fn markup(markdown: bool, [heading, summary]: [&str; 2], comment: &str) -> MarkupContent {
    let comment = if markdown { escaped(comment) } else { comment.to_owned() };
    let paragraphs =
        Vec::from_iter([heading, summary, &comment].into_iter().filter(|it| !it.is_empty()));
    let kind = if markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    MarkupContent { kind, value: paragraphs.join("\n\n") }
}

/// A comment as Markdown, which would drop the signs of `A \/ B` or `_not`. Backquotes and indented blocks mean code.
fn escaped(comment: &str) -> String {
    let (mut text, mut is_quoted, mut is_block, mut may_be_block) =
        (String::new(), false, false, true);
    for line in comment.split_inclusive('\n') {
        is_block = (is_block || may_be_block) && line.starts_with("    ");
        may_be_block = line.trim().is_empty();
        for character in line.chars() {
            is_quoted ^= character == '`' && !is_block;
            text.extend(
                (!is_quoted && !is_block && "\\*_<[#~".contains(character)).then_some('\\'),
            );
            text.push(character);
        }
    }
    text
}
