#include "cli/input.hpp"

#include <cerrno>
#include <iostream>
#include <system_error>

#include "cli/terminal.hpp"

namespace tandem::cli {

void refuse_at(const SourceLocation& location, const std::string& message) {
  throw InvalidDocument(to_line({.location = location, .message = message}), location, message);
}

Input::Input(const std::string& file, bool strict)
    : name_(file == "-" ? "<stdin>" : file),
      strict_(strict),
      reader_(file == "-" ? std::cin : file_, name_) {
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

void Input::check(const DocumentText& document, const CollectionDescription& collection) {
  constexpr std::size_t most_warnings = 20;
  for (const auto& finding : collection.check(document.text, document.start)) {
    if (strict_ || finding.severity == Finding::Severity::error) {
      refuse_at(finding.location, finding.message);
    }
    if (warned_.size() > most_warnings || !warned_.insert(finding.message).second) continue;
    tell(warned_.size() > most_warnings ? "tandem: there are more warnings" : to_line(finding));
  }
}

std::string take_collection(nlohmann::json& document, const SourceLocation& start,
                            const std::string& expected) {
  const auto found = document.find(collection_key);
  if (found == document.end()) {
    if (!expected.empty()) return expected;
    refuse_at(start, "the document has no \"$collection\"; name one with --collection");
  }
  if (!found->is_string() || (!expected.empty() && *found != expected)) {
    refuse_at(start, "\"$collection\" is " + compact(*found) + "; expected " +
                         (expected.empty() ? "a collection's name" : quoted_text(expected)));
  }
  auto name = found->get<std::string>();
  document.erase(found);
  return name;
}

}  // namespace tandem::cli
