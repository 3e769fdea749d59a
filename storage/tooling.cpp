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

}  // namespace tandem
