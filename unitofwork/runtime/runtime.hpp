#pragma once

#include <list>
#include <memory>
#include <optional>

#include "backends/git/repositories.hpp"
#include "backends/sql/pool.hpp"
#include "documentstore/schema/collection.hpp"
#include "scoping/catalogue.hpp"
#include "support/semaphores.hpp"
#include "support/signal.hpp"
#include "support/strings.hpp"
#include "tandem/storage.hpp"
#include "unitofwork/coordination/test_hooks.hpp"

namespace tandem::detail {

/// What a Storage owns. It lives until the last store, executor or unit from it is gone.
struct Runtime {
  /// The options must have a clock.
  Runtime(StorageOptions settings, std::unique_ptr<Database> opened,
          const std::list<Declaration>& declarations)
      : options(std::move(settings)),
        collections(declarations),
        database(std::move(opened)),
        pool(*database, options.connections),
        cache(options.memory_budget),
        repositories({&cache, options.cache, options.credentials, wait_limit(), listener(),
                      options.poll_interval}) {}

  [[nodiscard]] WaitLimit wait_limit() const { return {options.timeout}; }
  [[nodiscard]] Listener* listener() const { return options.listener.get(); }
  [[nodiscard]] TimePoint now() const { return options.clock->now(); }
  /// Throws UsageError if the Storage is read-only. `action` completes "so it cannot ...".
  void require_writable(std::string_view action) const {
    if (!options.read_only) return;
    throw UsageError(concat("the store is open read-only, so it cannot ", action));
  }

  const StorageOptions options;
  // Before the cache, whose documents may be of types that the collections own.
  const Collections collections;
  const std::unique_ptr<Database> database;
  Pool pool;
  /// See admission.hpp.
  Semaphores admissions;
  Cache cache;
  Repositories repositories;
  Catalogue catalogue;
  TestHooks test_hooks;
  /// Raised after this Storage has added to the feed.
  Signal feed_grew;
};

}  // namespace tandem::detail
