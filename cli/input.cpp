#include "cli/input.hpp"

#include <cerrno>
#include <cmath>
#include <cstdint>
#include <iostream>
#include <system_error>

#include "cli/fields/field_path.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

/// The length of the first token of JSON text: a whole string, a whole comment, or one character.
std::size_t token_size(std::string_view text) {
  if (text.starts_with("//")) return text.find_first_of("\r\n");
  if (text.starts_with("/*")) return text.find("*/", 2) + 2;
  return text.starts_with('"') ? quoted_size(text) : 1;
}

/// The offset, in the well-formed text of a JSON object, of the number that is the value of the
/// top-level `key`. Returns npos if that value is not a number.
std::size_t number_offset(std::string_view text, const std::string& key) {
  std::string_view last_string;
  int depth = 0;
  for (std::size_t at = 0; at < text.size();) {
    const auto token = text.substr(at, token_size(text.substr(at)));
    const char c = token.front();
    if (c == '{' || c == '[') ++depth;
    if (c == '}' || c == ']') --depth;
    if (c == '"') last_string = token;
    const bool is_number = c == '-' || (c >= '0' && c <= '9');
    if (depth == 1 && is_number && nlohmann::json::parse(last_string) == key) return at;
    at += token.size();
  }
  return std::string_view::npos;
}

/// The line and column just after `text`, given that the text begins at `place`.
SourceLocation end_of(std::string_view text, SourceLocation place) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '\n' || (text[at] == '\r' && !text.substr(at).starts_with("\r\n"))) {
      ++place.line;
      place.column = 1;
    } else if ((text[at] & 0xC0) != 0x80) {
      ++place.column;
    }
  }
  return place;
}

/// Checks a document against the schema, reading a numeric id as if it were in quotes.
std::vector<Finding> check_with_id_quoted(const DocumentText& document,
                                          const CollectionDescription& collection) {
  auto text = document.text;
  const auto start = number_offset(text, collection.keys().front());
  if (start == std::string::npos) return collection.check(text, document.start);
  text.insert(text.find_first_not_of("+-.0123456789eE", start), 1, '"').insert(start, 1, '"');
  auto findings = collection.check(text, document.start);
  // The two inserted quotes shifted the rest of the id's line, so correct the reported columns.
  const auto place = end_of(std::string_view(text).substr(0, start), document.start);
  for (auto& finding : findings) {
    auto& [file, line, column] = finding.location;
    if (line == place.line && column > place.column) column -= 2;
  }
  return findings;
}

/// The format that a file's name states. Otherwise the text must show it.
std::optional<FileFormat> format_named_by(const std::filesystem::path& file) {
  auto extension = file.extension().string();
  for (char& c : extension) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  if (extension == ".yaml" || extension == ".yml") return FileFormat::yaml;
  const bool is_json = extension.starts_with(".json") || extension == ".ndjson";
  return is_json ? std::optional(FileFormat::json) : std::nullopt;
}

/// The decimal text of the document's id, if that is a whole number.
std::optional<std::string> whole_number_id(const nlohmann::json& document, const std::string& key) {
  const auto id = document.find(key);
  if (id == document.end() || !id->is_number()) return std::nullopt;
  if (id->is_number_integer()) return id->dump();
  // From 2^53 on, parsing may have rounded a number written with a point or an exponent, so such a
  // number cannot serve as an id.
  const auto number = id->get<double>();
  if (std::trunc(number) != number || std::abs(number) >= 0x1p53) return std::nullopt;
  return std::to_string(static_cast<std::int64_t>(number));
}

}  // namespace

void refuse_at(const SourceLocation& location, const std::string& message) {
  throw InvalidDocument(to_line({.location = location, .message = message}), location, message);
}

Input::Input(const std::string& file, bool strict)
    : name_(file == "-" ? "<stdin>" : file),
      strict_(strict),
      reader_(file == "-" ? std::cin : file_, name_, format_named_by(file)) {
  if (file == "-") return;
  std::error_code ignored;
  if (std::filesystem::is_directory(file, ignored)) {
    throw UsageError(file + " is a folder; name a file, or - for standard input");
  }
  file_.open(file, std::ios::binary);
  if (file_) return;
  const std::error_code error(errno, std::generic_category());
  const auto message = "cannot open " + file + ": " + error.message();
  if (error == std::errc::no_such_file_or_directory) throw NotFound(Missing::other, message);
  throw Unavailable(message);
}

nlohmann::json Input::read(const DocumentText& text, const CollectionDescription& collection) {
  constexpr std::size_t most_warnings = 20;
  auto document = collection.parse(text.text, text.start, text.format);
  document.erase(collection_key);
  const auto key = collection.keys().front();
  const auto number =
      text.format == FileFormat::json ? whole_number_id(document, key) : std::nullopt;
  const auto findings = number ? check_with_id_quoted(text, collection)
                               : collection.check(text.text, text.start, text.format);
  if (number) document[key] = *number;
  for (const auto& finding : findings) {
    if (strict_ || finding.severity == Finding::Severity::error) {
      refuse_at(finding.location, finding.message);
    }
    if (warned_.size() > most_warnings || !warned_.insert(finding.message).second) continue;
    print_message(warned_.size() > most_warnings ? "tandem: there are more warnings"
                                                 : to_line(finding));
  }
  return document;
}

std::string collection_named_in(const DocumentText& text, const std::string& expected) {
  // Only the one key is kept, since read() parses the rest.
  const auto document =
      nlohmann::json::parse(text.json, [](int depth, auto event, const auto& key) {
        return event != nlohmann::json::parse_event_t::key || depth != 1 || key == collection_key;
      });
  const auto& start = text.start;
  const auto found = document.find(collection_key);
  if (found == document.end()) {
    if (!expected.empty()) return expected;
    refuse_at(start, "the document has no \"$collection\"; name one with --collection");
  }
  if (!found->is_string() || (!expected.empty() && *found != expected)) {
    refuse_at(start, "\"$collection\" is " + compact(*found) + "; expected " +
                         (expected.empty() ? "a collection's name" : quoted_text(expected)));
  }
  return found->get<std::string>();
}

}  // namespace tandem::cli
