#pragma once

#include <memory>

#include "unitofwork/tracking/collection_backend.hpp"

namespace tandem::detail {

/// The backend of a collection that is stored in the database. `snapshot` is the unit's connection,
/// inside its snapshot.
[[nodiscard]] std::unique_ptr<CollectionBackend> open_row_backend(Connection& snapshot,
                                                                  const Collection& collection,
                                                                  const ProjectPath& path,
                                                                  std::int64_t format);

}  // namespace tandem::detail
