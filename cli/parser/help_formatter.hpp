#pragma once

#include <CLI/CLI.hpp>
#include <string>

namespace tandem::cli {

/// Formats `--help` in the same way with every release of CLI11. The formatter of newer releases
/// reflows the footer as prose, which scrambles the examples and tables in the footer.
class HelpFormatter final : public CLI::FormatterBase {
 public:
  std::string make_help(const CLI::App* app, std::string name,
                        CLI::AppFormatMode mode) const override;
};

}  // namespace tandem::cli
