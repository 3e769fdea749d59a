#pragma once

#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>

#include "documentstore/codec/secret_members.hpp"
#include "documentstore/types/secret.hpp"
#include "tandem/unit_of_work.hpp"

// How secrets pass through a unit of work. A document that is read has only references, which
// bind() ties to the document's project. Before a document is compared or encoded,
// assign_references() gives each new value a reference, so the rest of the unit handles only
// references. At the commit, keep() notes which of those are still in a document or an event, and
// write() stores their values.
namespace tandem::detail {

class Connection;
class LockingConnection;

/// The secrets of one owner, as one unit sees them. The owner is a project, or else a space or the
/// whole store; see owner_of(). The functions that take an object throw Fault as secrets_in() does.
class TrackedSecrets {
 public:
  /// `locking` and `options` are the unit's, and must live until end() is called.
  TrackedSecrets(std::shared_ptr<Runtime> runtime, std::string owner,
                 const LockingConnection& locking, const UnitOptions& options)
      : runtime_(std::move(runtime)),
        owner_(std::move(owner)),
        locking_(&locking),
        options_(&options) {}

  /// Makes the decoded references in an object this owner's. Whoever wrote them, they then open
  /// only this owner's values.
  void bind(const Type& type, void* object) const;
  /// Binds, and gives a reference to each secret that is new or is another owner's. One that has
  /// the value which `stored` has in the same place gets that value's reference. `stored` may be
  /// null. Throws as Secret::reveal() does, also for a missing key. Does nothing once the unit has
  /// ended.
  void assign_references(const Type& type, void* object, const void* stored);
  /// Makes the commit store the new values that this object refers to.
  void keep(const Type& type, const void* object);

  using Kept = std::set<std::shared_ptr<SecretState>>;
  /// What keep() has noted so far. A savepoint copies and restores it.
  [[nodiscard]] Kept& kept() { return kept_; }

  /// Inserts the kept values, in the unit's write transaction.
  void write(Connection& connection) const;
  /// Drops the kept values from memory, now that the database has them.
  void note_committed();
  void end() noexcept;

 private:
  struct Incoming {
    const SecretMember* member;
    SecretValue value;
  };

  void bind(Secret& secret) const;
  [[nodiscard]] bool is_own(const std::shared_ptr<SecretState>& state) const;
  void reuse_references(std::span<Incoming> incoming, std::span<const SecretMember> now,
                        std::span<const SecretMember> stored) const;

  std::shared_ptr<Runtime> runtime_;
  std::string owner_;
  const LockingConnection* locking_;
  const UnitOptions* options_;
  bool key_checked_ = false;
  /// The values that the unit has given references, by reference.
  std::map<std::string, std::shared_ptr<SecretState>> pending_;
  /// The pending state that took the place of each incoming one, so that copies share a reference.
  std::map<std::shared_ptr<SecretState>, std::shared_ptr<SecretState>> replacements_;
  Kept kept_;
};

}  // namespace tandem::detail
