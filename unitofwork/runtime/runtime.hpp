#pragma once

#include <list>
#include <memory>

#include "scoping/catalogue.hpp"
#include "secrets/keyring.hpp"
#include "unitofwork/coordination/group_queue.hpp"
#include "unitofwork/recovery/settler.hpp"

namespace tandem::detail {

/// Owns the services of one Storage, and wires them together. It lives until the last store,
/// executor or unit from that Storage is gone. Only the code that starts units holds the whole
/// Runtime; each mechanism is given the members that it uses.
struct Runtime {
  Runtime(CheckedOptions checked, Keyring keys, std::unique_ptr<Database> opened,
          const std::list<Declaration>& declarations)
      : options(std::move(checked)),
        keyring(std::move(keys)),
        shared_collections(std::make_shared<const Collections>(declarations)),
        database(std::move(opened)),
        pool(*database, options.connections),
        cache(options.memory_budget),
        repositories({&cache, options.cache, options.credentials, options.wait_limit(),
                      options.listener.get(), options.poll_interval, options.disk_budget,
                      !options.read_only}) {}

  /// Its `secret_keys` are empty: they have moved to the keyring.
  const CheckedOptions options;
  const Keyring keyring;
  // The collections must outlive the cache and every handle, whose documents may be of types that
  // they own.
  const std::shared_ptr<const Collections> shared_collections;
  const Collections& collections = *shared_collections;
  const std::unique_ptr<Database> database;
  SharedPool pool;
  Cache cache;
  Repositories repositories;
  Catalogue catalogue;
  GroupQueue groups;
  TestHooks test_hooks;
  /// Raised whenever the change feed may have new rows, to wake watchers and subscriptions.
  Signal feed_grew;
  /// Set, if at all, before any other thread uses the Runtime.
  OnAdoption on_adoption;
  const Settler settler{
      {&options, &collections, &repositories, &test_hooks}, feed_grew, on_adoption};
};

}  // namespace tandem::detail
