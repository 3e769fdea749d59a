#pragma once

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <concepts>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace tandem::cli {

/// Declares the options and arguments of one command to CLI11. Each is bound to a variable, which
/// receives the parsed value.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}

  [[nodiscard]] CLI::App& app() const { return *app_; }

  CLI::Option* required(const std::string& name, std::string& value, const std::string& help) {
    return text(name, "", value, help)->required();
  }
  CLI::Option* text(const std::string& name, const std::string& type, std::string& value,
                    const std::string& help) {
    return each(name, type, help, [&value](const std::string& given) { value = given; });
  }
  CLI::Option* text(const std::string& name, const std::string& type,
                    std::optional<std::string>& value, const std::string& help) {
    return each(name, type, help, [&value](const std::string& given) { value = given; });
  }
  CLI::Option* choice(const std::string& name, const std::vector<std::string>& words,
                      std::string& value, const std::string& help) {
    std::string type;
    for (const auto& word : words) type += (type.empty() ? "" : "|") + word;
    return each(name, type, help, [=, &value](const std::string& given) {
      if (std::ranges::count(words, given) == 0) {
        throw CLI::ValidationError(name, "expected " + type + ", not " + given);
      }
      value = given;
    });
  }
  /// An option that the user repeats for each value. Each use takes one value, so the option never
  /// swallows a positional argument that follows.
  CLI::Option* repeated(const std::string& name, const std::string& type,
                        std::vector<std::string>& values, const std::string& help) {
    return each(name, type, help, [&values](const std::string& given) { values.push_back(given); })
        ->take_all();
  }
  CLI::Option* flag(const std::string& name, bool& value, const std::string& help) {
    return app_->add_flag_callback(name, [&value] { value = true; }, help);
  }
  template <std::integral Count>
  CLI::Option* count(const std::string& name, std::optional<Count>& value,
                     std::type_identity_t<Count> least, const std::string& help) {
    return each(name, "N", help, [=, &value](const std::string& given) {
      value = number_in<Count>(given);
      if (!value || *value < least) {
        throw CLI::ValidationError(name, "expected a whole number from " + std::to_string(least));
      }
    });
  }
  CLI::Option* seconds(const std::string& name, double& value, const std::string& help) {
    return each(name, "SECONDS", help, [=, &value](const std::string& given) {
      constexpr double day = 86400;
      value = number_in<double>(given).value_or(0);
      if (value > 0 && value <= day) return;
      throw CLI::ValidationError(name, "expected a number of seconds, above 0 and up to 86400");
    });
  }

 private:
  template <class Number>
  static std::optional<Number> number_in(std::string_view text) {
    Number number{};
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    return error == std::errc{} && end == text.end() ? std::optional(number) : std::nullopt;
  }

  CLI::Option* each(const std::string& name, const std::string& type, const std::string& help,
                    const std::function<void(const std::string&)>& take) {
    const CLI::callback_t callback = [take](const CLI::results_t& given) {
      for (const auto& one : given) take(one);
      return true;
    };
    return app_->add_option(name, callback, help)->type_name(type);
  }

  CLI::App* app_;
};

}  // namespace tandem::cli
