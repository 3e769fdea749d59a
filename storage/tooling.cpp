#include <nlohmann/json.hpp>

#include "backends/git/objects/lines.hpp"
#include "documentstore/schema/inspection.hpp"
#include "unitofwork/runtime/runtime.hpp"

namespace tandem {

std::vector<CollectionDescription> describe(const Schema& schema) {
  return detail::describe_all(detail::Collections(detail::PrivateAccess::declarations(schema)));
}

std::vector<CollectionDescription> describe(const Storage& storage) {
  if (!detail::PrivateAccess::runtime(storage))
    throw UsageError("this Storage has been moved from");
  return detail::describe_all(detail::PrivateAccess::runtime(storage)->collections);
}

std::string without_adl::to_yaml(const nlohmann::ordered_json& value) try {
  return detail::text::yaml_syntax.new_file(
      value.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
} catch (const detail::text::Malformed& error) {
  throw InvalidDocument(error.what());
}

std::string without_adl::diff_lines(std::string_view before, std::string_view after) {
  return detail::diff_by_line(before, after);
}

}  // namespace tandem
