#include <exception>
#include <ios>

#include "cli/advice.hpp"
#include "cli/output.hpp"
#include "cli/parser/command_line.hpp"
#include "cli/terminal.hpp"
#include "tandem/errors.hpp"

namespace tandem::cli {
namespace {

template <class... Kinds>
bool is_one_of(const std::exception& error) {
  return ((dynamic_cast<const Kinds*>(&error) != nullptr) || ...);
}

Exit exit_for(const std::exception& error) {
  if (is_one_of<UsageError>(error)) return Exit::usage;
  if (is_one_of<NotFound>(error)) return Exit::not_found;
  if (is_one_of<InvalidDocument, ConstraintViolation>(error)) return Exit::invalid;
  if (is_one_of<AlreadyExists, Conflict, ExcessiveContention, StaleVersion>(error)) {
    return Exit::conflict;
  }
  if (is_one_of<Rejected>(error)) return Exit::rejected;
  if (is_one_of<Unavailable>(error)) return Exit::unavailable;
  if (is_one_of<OutcomeUnknown>(error)) return Exit::outcome_unknown;
  if (is_one_of<NewerFormat>(error)) return Exit::newer_format;
  return Exit::failure;
}

Exit run_command(int count, char** arguments) {
  try {
    const auto result = parse_and_run(count, arguments);
    flush_output();
    return result;
  } catch (const std::exception& error) {
    // Editors and CI tools recognize `file:line:column` only at the start of a line, so a message
    // that begins with a location gets no "tandem: " prefix.
    const auto* invalid = dynamic_cast<const InvalidDocument*>(&error);
    const bool placed = invalid != nullptr && !invalid->location().file.empty();
    print_message((placed ? "" : "tandem: ") + in_command_terms(error));
    return exit_for(error);
  }
}

}  // namespace
}  // namespace tandem::cli

int main(int count, char** arguments) {
  std::ios::sync_with_stdio(false);
  return static_cast<int>(tandem::cli::run_command(count, arguments));
}
