#include "tandem/errors.hpp"

#include "support/strings.hpp"

namespace tandem {
namespace {

std::string message_for(const std::vector<Violation>& violations) {
  constexpr std::size_t most_quoted = 10;
  std::vector<std::string> parts;
  for (const auto& violation : violations) {
    if (parts.size() == most_quoted) {
      parts.push_back(detail::concat("and ", violations.size() - most_quoted, " more"));
      break;
    }
    parts.push_back(violation.message);
  }
  return detail::join(parts, "; ");
}

}  // namespace

ConstraintViolation::ConstraintViolation(std::vector<Violation> violations)
    : Error(message_for(violations)), violations_(std::move(violations)) {}

}  // namespace tandem
