#include "documentstore/inspection.hpp"
#include "unitofwork/core.hpp"

namespace tandem {

std::vector<CollectionDescription> describe(const Schema& schema) {
  return detail::describe_all(detail::Collections(detail::Inside::declarations(schema)));
}

std::vector<CollectionDescription> describe(const Storage& storage) {
  if (!detail::Inside::core(storage)) throw UsageError("this Storage has been moved from");
  return detail::describe_all(detail::Inside::core(storage)->collections);
}

}  // namespace tandem
