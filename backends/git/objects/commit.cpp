#include "backends/git/objects/commit.hpp"

#include <algorithm>
#include <charconv>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

std::string_view without_outer_spaces(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

std::string_view take_line(std::string_view& text) {
  const auto line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

/// Converts text to valid UTF-8. Bytes that are not UTF-8 are read as Latin-1, as Git does.
std::string as_utf8(std::string_view text) {
  if (is_utf8(text)) return std::string(text);
  std::string out;
  while (!text.empty()) {
    const unsigned lead = static_cast<unsigned char>(text.front());
    const std::size_t length =
        1U + (lead >= 0xC0 ? 1U : 0U) + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
    auto sequence = text.substr(0, length);
    if (is_utf8(sequence)) {
      out += sequence;
    } else {
      sequence = text.substr(0, 1);
      out += static_cast<char>(0xC0U | lead >> 6U);
      out += static_cast<char>(0x80U | (lead & 0x3FU));
    }
    text.remove_prefix(sequence.size());
  }
  return out;
}

void decode_author(std::string_view line, Commit& commit) {
  const auto open = std::min(line.find('<'), line.size());
  commit.author.name = as_utf8(without_outer_spaces(line.substr(0, open)));
  const auto close = line.find('>', open);
  if (close == std::string_view::npos) return;
  commit.author.email = as_utf8(line.substr(open + 1, close - open - 1));
  const auto date = without_outer_spaces(line.substr(line.rfind('>') + 1));
  std::int64_t seconds = 0;
  (void)std::from_chars(date.data(), date.data() + date.size(), seconds);
  constexpr auto latest = std::chrono::floor<std::chrono::seconds>(TimePoint::duration::max());
  commit.time = TimePoint(std::clamp(std::chrono::seconds(seconds), {}, latest));
}

std::string signature_header(std::string_view signature) {
  signature = signature.substr(0, signature.find_last_not_of("\r\n") + 1);
  if (signature.empty() || signature.find('\0') != std::string_view::npos) {
    throw UsageError("the commit signer must return an armoured signature, as text");
  }
  std::string header = "gpgsig";
  for (const auto line : split(signature, '\n')) header += concat(' ', line, '\n');
  return header;
}

}  // namespace

void check_author(const Author& author) {
  constexpr std::size_t longest = 1000;
  for (const auto& [part, text] : {std::pair{"name", &author.name}, {"email", &author.email}}) {
    if (text->size() > longest || text->find_first_of("<>") != std::string::npos ||
        has_control_character(*text) || !is_utf8(*text) || without_outer_spaces(*text) != *text) {
      throw UsageError(concat("Git cannot record the author's ", part, " ", quote(*text),
                              "; give at most ", longest, " bytes of UTF-8 with no <, >, control ",
                              "character, or space at either end"));
    }
  }
  if (author.name.empty()) throw UsageError("the author of a commit has no name; give one");
}

std::string encode_commit(const CommitDraft& draft, const Oid& tree) {
  check_author(draft.author);
  check_author(draft.committer);
  if (draft.message.find('\0') != std::string::npos || !is_utf8(draft.message)) {
    throw UsageError("a commit message must be UTF-8 with no NUL character");
  }
  const auto seconds = std::max<std::int64_t>(
      std::chrono::floor<std::chrono::seconds>(draft.time).time_since_epoch().count(), 0);
  auto headers = concat("tree ", tree.hex(), '\n');
  for (const auto& parent : draft.parents) headers += concat("parent ", parent.hex(), '\n');
  for (const auto& [role, who] :
       {std::pair{"author ", &draft.author}, {"committer ", &draft.committer}}) {
    headers += concat(role, who->name, " <", who->email, "> ", seconds, " +0000\n");
  }
  const bool ended = draft.message.empty() || draft.message.ends_with('\n');
  const auto body = concat('\n', draft.message, ended ? "" : "\n");
  if (draft.sign) headers += signature_header(draft.sign(headers + body));
  if (headers.size() + body.size() > largest_commit) {
    throw UsageError(concat("the commit is over ", largest_commit, " bytes; shorten its message"));
  }
  return headers + body;
}

Commit decode_commit(const Oid& id, std::string_view raw) {
  const auto take_id = [&raw](std::string_view key) -> std::optional<Oid> {
    if (!raw.starts_with(key)) return std::nullopt;
    return Oid::parse(take_line(raw).substr(key.size()));
  };
  const auto tree = take_id("tree ");
  if (!tree) {
    throw InvalidDocument(concat("the Git commit ", id.hex(), " is malformed; replace it"));
  }
  Commit commit{.id = id, .tree = *tree};
  while (const auto parent = take_id("parent ")) commit.parents.push_back(*parent);
  constexpr std::string_view author = "author ";
  for (auto line = take_line(raw); !line.empty(); line = take_line(raw)) {
    if (line.starts_with(author)) decode_author(line.substr(author.size()), commit);
  }
  commit.message = as_utf8(raw);
  return commit;
}

}  // namespace tandem::detail
