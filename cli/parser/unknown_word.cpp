#include "cli/parser/unknown_word.hpp"

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "cli/advice.hpp"
#include "cli/output.hpp"
#include "tandem/errors.hpp"

namespace tandem::cli {
namespace {

[[noreturn]] void refuse_word(const std::string& kind, const std::string& word,
                              const std::vector<std::string>& names, const std::string& command) {
  const auto nearest = word == "help" ? "--help" : nearest_name(word, names);
  throw UsageError(
      "there is no " + kind + ' ' + compact(word) + "; " +
      (nearest ? "did you mean `" + (kind == "option" ? "" : command + ' ') + *nearest + "`?"
               : '`' + command + " --help` lists them"));
}

/// The options of a command and of its parent commands, indexed by every short and long name.
std::map<std::string, const CLI::Option*> options_for(const CLI::App* app) {
  std::map<std::string, const CLI::Option*> options;
  for (; app != nullptr; app = app->get_parent()) {
    for (const auto* option : app->get_options()) {
      for (const auto& name : option->get_snames()) options.emplace('-' + name, option);
      for (const auto& name : option->get_lnames()) options.emplace("--" + name, option);
    }
  }
  return options;
}

}  // namespace

void refuse_unknown_word(const CLI::App& top, std::span<char*> words) {
  const auto* app = &top;
  std::string command = top.get_name();
  for (std::size_t i = 0; i < words.size() && words[i] != std::string_view("--"); ++i) {
    const std::string word = words[i];
    std::vector<std::string> names;
    if (word.starts_with('-')) {
      const auto options = options_for(app);
      const auto name = word.substr(0, word.find('='));
      if (options.contains(word) && options.at(word)->get_items_expected_max() > 0) ++i;
      if (options.contains(name) || !word.starts_with("--")) continue;
      for (const auto& each : options) names.push_back(each.first);
      refuse_word("option", name, names, command);
    }
    for (const auto* inner : app->get_subcommands({})) names.push_back(inner->get_name());
    if (std::ranges::count(names, word) != 0) {
      app = app->get_subcommand(word);
      command += ' ' + word;
    } else if (!names.empty()) {
      const auto is_argument = [](const CLI::Option* each) { return each->get_positional(); };
      if (!app->get_options(is_argument).empty() && !nearest_name(word, names)) return;
      refuse_word("command", word, names, command);
    }
  }
}

}  // namespace tandem::cli
