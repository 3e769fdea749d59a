#include "documentstore/inspection.hpp"
#include "unitofwork/core.hpp"

namespace tandem {

std::vector<CollectionDescription> describe(const Schema& schema) {
  return detail::describe_all(detail::Collections(declarations_in(schema)));
}

std::vector<CollectionDescription> describe(const Storage& storage) {
  if (!core_in(storage)) throw UsageError("this Storage has been moved from");
  return detail::describe_all(core_in(storage)->collections);
}

}  // namespace tandem
