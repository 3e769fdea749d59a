#include "cli/parser/help_formatter.hpp"

#include <algorithm>

namespace tandem::cli {
namespace {

std::string help_row(const std::string& name, const std::string& description) {
  constexpr std::size_t column = 32;
  auto text = "  " + name;
  text.resize(std::max(column, text.size() + 2), ' ');
  for (const char c : description) text += c + std::string(c == '\n' ? column : 0, ' ');
  return text + '\n';
}

std::string help_section(const std::string& title, const std::string& rows) {
  return rows.empty() ? "" : '\n' + title + ":\n" + rows;
}

}  // namespace

std::string HelpFormatter::make_help(const CLI::App* app, std::string name,
                                     CLI::AppFormatMode /*mode*/) const {
  std::string usage = "Usage: " + name + " [OPTIONS]";
  std::string arguments;
  std::string options;
  for (const auto* option : app->get_options()) {
    if (option->get_group().empty()) continue;
    if (option->get_positional()) {
      const auto word = option->get_name(true) + (option->get_expected_max() > 1 ? "..." : "");
      usage += ' ' + (option->get_required() ? word : '[' + word + ']');
      arguments += help_row(word, option->get_description());
    } else {
      const auto& variable = option->get_envname();
      options +=
          help_row(option->get_name(false, true) + ' ' + option->get_type_name(),
                   option->get_description() + (variable.empty() ? "" : "\nOr $" + variable));
    }
  }
  std::string commands;
  for (const auto* inner : app->get_subcommands({})) {
    commands += help_row(inner->get_name(), inner->get_description());
  }
  return app->get_description() + '\n' + usage + (commands.empty() ? "\n" : " [COMMAND]\n") +
         help_section("Arguments", arguments) + help_section("Options", options) +
         help_section("Commands", commands) + '\n' + app->get_footer() + '\n';
}

}  // namespace tandem::cli
