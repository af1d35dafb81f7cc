//! An editor that talks to `linc lsp`.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

/// This only keeps a broken server from hanging the tests.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    pub server: Child,
    /// The working directory of the server, with links resolved.
    pub root: PathBuf,
    _directory: tempfile::TempDir,
    /// An error is something on standard output that is no message.
    messages: Receiver<Result<Value, String>>,
    /// The messages that have arrived, and that no test has taken.
    unread: VecDeque<Value>,
    /// The last number that was used as an id or a version.
    count: i64,
}

/// The capabilities of a modern editor.
pub fn modern() -> Value {
    json!({
        "window": {"workDoneProgress": true},
        "workspace": {"workspaceEdit": {"documentChanges": true}},
        "textDocument": {
            "hover": {"contentFormat": ["markdown", "plaintext"]},
            "documentSymbol": {"hierarchicalDocumentSymbolSupport": true},
            "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}},
            "publishDiagnostics": {"relatedInformation": true},
        },
    })
}

pub fn frame(text: &str) -> String {
    format!("Content-Length: {}\r\n\r\n{text}", text.len())
}

fn read_message(stream: &mut impl BufRead) -> Option<Result<Value, String>> {
    let mut header = String::new();
    (0..2).for_each(|_| _ = stream.read_line(&mut header).unwrap());
    let length = header.strip_prefix("Content-Length: ").and_then(|it| it.strip_suffix("\r\n\r\n"));
    let Some(length) = length else { return (!header.is_empty()).then_some(Err(header)) };
    let mut body = String::new();
    stream.take(length.parse().unwrap()).read_to_string(&mut body).unwrap();
    Some(serde_json::from_str(&body).map_err(|_| body))
}

impl Editor {
    /// Starts a server in a directory that holds `files`.
    pub fn start(files: &[(&str, &str)], arguments: &[&str]) -> Editor {
        let directory = super::directory(files);
        let root = directory.path().canonicalize().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_linc"));
        command.arg("lsp").args(arguments).current_dir(&root);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let (mut server, (sender, messages)) = (command.spawn().unwrap(), mpsc::channel());
        let mut output = BufReader::new(server.stdout.take().unwrap());
        std::thread::spawn(move || {
            std::iter::from_fn(|| read_message(&mut output)).for_each(|it| _ = sender.send(it));
        });
        Editor { server, root, _directory: directory, messages, unread: VecDeque::new(), count: 0 }
    }

    /// A modern editor, whose server has all the time that it needs.
    pub fn new(files: &[(&str, &str)]) -> Editor {
        let mut editor = Editor::start(files, &["--timeout", "100"]);
        editor.initialize(modern());
        editor
    }

    /// Gives the capabilities of the server.
    pub fn initialize(&mut self, capabilities: Value) -> Value {
        let mut reply = self.request("initialize", json!({"capabilities": capabilities}));
        self.notify("initialized", json!({}));
        reply["result"]["capabilities"].take()
    }

    /// That of a file in the directory. A name with a colon is a URI already.
    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') {
            name.into()
        } else {
            format!("file://{}/{name}", self.root.display())
        }
    }

    pub fn write(&mut self, bytes: &str) {
        self.server.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.write(&frame(
            &json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string(),
        ));
    }

    /// Gives the whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.count += 1;
        let id = self.count;
        let request = json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params});
        self.write(&frame(&request.to_string()));
        self.take(&|it| it["id"] == id && it["method"].is_null())
    }

    /// Waits for the first message that is wanted.
    pub fn take(&mut self, wanted: &dyn Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(found) = self.unread.iter().position(wanted) {
                return self.unread.remove(found).unwrap();
            }
            let message = self.messages.recv_timeout(PATIENCE);
            let message = message.unwrap_or_else(|_| panic!("only these came: {:#?}", self.unread));
            self.unread.push_back(message.unwrap());
        }
    }

    /// Opens a document, and gives its first diagnostics.
    pub fn open(&mut self, name: &str, text: &str) -> Vec<Value> {
        self.count += 1;
        let document = json!({"uri": self.uri(name), "languageId": "linc", "version": self.count, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
        self.published(name, Some(self.count))
    }

    /// Replaces the text of a document, and gives the first diagnostics of that version.
    pub fn edit(&mut self, name: &str, text: &str) -> Vec<Value> {
        self.count += 1;
        let document = json!({"uri": self.uri(name), "version": self.count});
        let params = json!({"textDocument": document, "contentChanges": [{"text": text}]});
        self.notify("textDocument/didChange", params);
        self.published(name, Some(self.count))
    }

    pub fn close(&mut self, name: &str) {
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": self.uri(name)}}));
    }

    /// The next diagnostics of a document.
    pub fn published(&mut self, name: &str, version: Option<i64>) -> Vec<Value> {
        let uri = self.uri(name);
        loop {
            let message = self.take(&|it| it["params"]["uri"] == *uri);
            if version.is_none_or(|it| message["params"]["version"] == it) {
                return message["params"]["diagnostics"].as_array().unwrap().clone();
            }
        }
    }

    /// Waits until the trials of a document have ended. Gives their tally, and the last diagnostics before that.
    pub fn tried(&mut self, name: &str) -> (String, Vec<Value>) {
        let (uri, mut last) = (self.uri(name), Vec::new());
        loop {
            let message =
                self.take(&|it| it["params"]["uri"] == *uri || it["method"] == "$/progress");
            let params = &message["params"];
            last = params["diagnostics"].as_array().cloned().unwrap_or(last);
            if let Some(tally) = params["value"]["message"].as_str() {
                return (tally.to_owned(), last);
            }
        }
    }

    /// The result of `textDocument/METHOD` at a position.
    pub fn ask(&mut self, method: &str, name: &str, [line, character]: [u32; 2]) -> Value {
        let position = json!({"line": line, "character": character});
        let params = json!({
            "textDocument": {"uri": self.uri(name)},
            "position": position,
            "range": {"start": position, "end": position},
            "context": {"includeDeclaration": true, "diagnostics": []},
        });
        let reply = self.request(&format!("textDocument/{method}"), params);
        reply.get("result").unwrap_or_else(|| panic!("{reply}")).clone()
    }

    /// The exit code of the server, which has written nothing but messages.
    pub fn code(&mut self) -> i32 {
        let code = self.server.wait().unwrap().code().unwrap();
        self.messages.iter().for_each(|it| _ = it.unwrap());
        code
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}
