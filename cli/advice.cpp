#include "cli/advice.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

struct Rewording {
  std::string_view library;
  std::string_view command;
};

// Each library phrase in this table is long enough not to occur by chance in a user's own text.
constexpr auto rewordings = std::to_array<Rewording>({
    {"; use change() or convert()", "; use `tandem projects change` or `tandem convert`"},
    {"change() would leave the documents", "`tandem projects change` would leave the documents"},
    {"; use convert() to move them", "; use `tandem convert` to move them"},
    {"first, or use convert()", "first, or use `tandem convert`"},
    {"already, use change()", "already, use `tandem projects change`"},
    {"; adopt them, or choose", "; give --adopt to keep them, or choose"},
    {"; convert it to Git", "; move it to Git with `tandem convert --repository LOCATION`"},
    {"; set default_branch to one", "; set --default-branch to one"},
    {"; see Storage::repairs() before", "; see `tandem status --repairs` before"},
    {"; declare it with keep_history()", "; the application keeps none for this collection"},
    {"; take one from its history", "; take one that `tandem log` lists"},
    {"; set the storage's `cache` option", "; give --cache DIR"},
    {"through the credentials callback or a Git", "through a Git"},
    {"; try again, or raise the timeout", "; try again, or raise --timeout"},
    {"; put a branch in scope", "; name a branch with --ref"},
    {"; give the key in StorageOptions::secret_keys",
     "; give the key in TANDEM_SECRET_KEYS or --secret-keys-file"},
    {"release 0.1, call Storage::upgrade()", "release 0.1, run `tandem upgrade`"},
    {"those too, call remove_with_secrets()", "those too, give --with-secrets"},
    {"; leave the ref out", "; leave --ref out"},
    {"; for many values of one field, use contains(list, field)", "; give fewer"},
});

/// The number of edits that turn one word into the other. An edit adds, drops or changes a letter,
/// or swaps two neighbouring letters.
std::size_t edit_distance(std::string_view one, std::string_view other) {
  std::vector table(one.size() + 1, std::vector<std::size_t>(other.size() + 1));
  for (std::size_t i = 0; i <= one.size(); ++i) {
    for (std::size_t j = 0; j <= other.size(); ++j) {
      auto& cell = table[i][j];
      cell = i + j;
      if (i == 0 || j == 0) continue;
      cell = std::min({table[i - 1][j] + 1, table[i][j - 1] + 1,
                       table[i - 1][j - 1] + (one[i - 1] == other[j - 1] ? 0U : 1U)});
      if (i > 1 && j > 1 && one[i - 1] == other[j - 2] && one[i - 2] == other[j - 1]) {
        cell = std::min(cell, table[i - 2][j - 2] + 1);
      }
    }
  }
  return table.back().back();
}

}  // namespace

void warn(const std::string& message) {
  static std::set<std::string> given;
  if (given.insert(message).second) print_message("tandem: warning: " + printable(message));
}

std::string in_command_terms(const std::exception& error) {
  std::string message = error.what();
  for (const auto& [library, command] : rewordings) {
    if (const auto at = message.rfind(library); at != std::string::npos) {
      message.replace(at, library.size(), command);
    }
  }
  return printable(message);
}

std::optional<std::string> nearest_name(std::string_view word,
                                        const std::vector<std::string>& names) {
  // Each pair is a command name that other tools use, and Tandem's name for the same command.
  constexpr auto synonyms =
      std::to_array<std::pair<std::string_view, std::string_view>>({{"delete", "remove"},
                                                                    {"rm", "remove"},
                                                                    {"remove", "delete"},
                                                                    {"rm", "delete"},
                                                                    {"delete", "discard"},
                                                                    {"remove", "discard"},
                                                                    {"add", "put"},
                                                                    {"set", "put"},
                                                                    {"add", "create"},
                                                                    {"show", "get"},
                                                                    {"list", "query"},
                                                                    {"ls", "query"},
                                                                    {"history", "log"}});
  std::string lower(word);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  for (const auto& [other, own] : synonyms) {
    if (lower == other && std::ranges::count(names, own) != 0) return std::string(own);
  }
  std::optional<std::string> nearest;
  std::size_t least = lower.size() < 4 ? 2 : 3;
  for (const auto& name : names) {
    const bool abbreviates = lower.size() >= 3 && name.starts_with(lower);
    const auto distance = std::min(edit_distance(lower, name), abbreviates ? 1 : least);
    if (distance >= least) continue;
    least = distance;
    nearest = name;
  }
  return nearest;
}

bool is_in_other_quotes(std::string_view text) {
  constexpr auto pairs = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"'", "'"}, {"`", "`"}, {"\u2018", "\u2019"}, {"\u201C", "\u201D"}});
  return std::ranges::any_of(pairs, [&](const auto& quotes) {
    return text.starts_with(quotes.first) &&
           text.substr(quotes.first.size()).ends_with(quotes.second);
  });
}

void note_unchecked_rules(const CollectionDescription& collection) {
  for (const auto& rule : collection.rules()) {
    print_message("tandem: note: only the application can check this rule of " + collection.name() +
                  ": " + printable(rule));
  }
}

void UnreadableDocuments::report(const InvalidDocument& error) {
  if (seen_.insert(error.what()).second) print_message(in_command_terms(error));
}

Exit UnreadableDocuments::outcome() const {
  if (seen_.empty()) return Exit::success;
  print_message("tandem: left out " + counted(seen_.size(), "document") + " that cannot be read");
  return Exit::invalid;
}

}  // namespace tandem::cli
