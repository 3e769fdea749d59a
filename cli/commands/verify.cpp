#include "cli/commands/verify.hpp"

#include <array>

#include "cli/advice.hpp"
#include "cli/invocation.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

Json row_for(const Violation& violation) {
  constexpr std::array kinds{"validate", "unique", "references", "filter", "unreadable"};
  Json other;
  if (const auto& found = violation.other)
    other = {
        {"path", to_string(found->path)}, {"collection", found->collection}, {"id", found->id}};
  return {{"path", to_string(violation.path)},
          {"collection", violation.collection},
          {"id", violation.id},
          {"kind", kinds.at(static_cast<std::size_t>(violation.kind))},
          {"rule", violation.rule},
          {"fields", violation.fields},
          {"other", other},
          {"message", violation.message}};
}

}  // namespace

Exit verify_documents(const Globals& globals, const VerifyRequest& /*request*/) {
  const Invocation invocation(globals);
  const auto violations = invocation.storage().verify(invocation.path(), invocation.unit_options());
  if (const auto format = format_of(globals); format == Format::table) {
    for (const auto& violation : violations) write_output(printable(violation.message) + '\n');
  } else {
    Listing listing(format, {});
    for (const auto& violation : violations) listing.add(row_for(violation));
    listing.finish();
  }
  flush_output();
  for (const auto& collection : invocation.collections()) note_unchecked_rules(collection);
  print_message("Found " + counted(violations.size(), "violation"));
  return violations.empty() ? Exit::success : Exit::invalid;
}

}  // namespace tandem::cli
