#include "scoping/paths.hpp"
#include "secrets/secret_rows.hpp"
#include "unitofwork/api/retry.hpp"

// All of Secrets but reveal(), which is in unitofwork/api/secret.cpp.
namespace tandem {
namespace detail {
namespace {

template <std::invocable<Connection&> Read>
auto read_secrets(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options, Read read) {
  return read_secrets_now(borrow_connection(runtime, options).connection(), read);
}

// A unit of work checks the format, retries after a deadlock, and learns the outcome of a commit
// whose reply is lost.
void write_secrets(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options,
                   const std::function<void(Connection&)>& write) {
  run_unit(runtime, options, [&](const auto& unit) { unit->extra_work().writes.push_back(write); });
}

void rekey_batch(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options,
                 std::span<const SecretRow> batch) {
  const auto& keys = runtime->keyring;
  std::vector<SecretRow> rekeyed;
  for (const auto& row : batch) {
    if (const auto value = row.decrypt(keys))
      rekeyed.push_back(
          {row.reference, row.owner, keys.ids().front(), keys.encrypt(*value, row.name())});
  }
  if (rekeyed.empty()) return;
  write_secrets(runtime, options, [&](Connection& connection) {
    for (const auto& row : rekeyed) replace_secret(connection, row, batch.front().key_id);
  });
}

}  // namespace
}  // namespace detail

using detail::Connection;

std::string Secrets::generate_key() { return detail::generate_secret_key(); }

std::vector<std::string> Secrets::key_ids() const { return runtime_->keyring.ids(); }

std::vector<StoredSecret> Secrets::list(const ProjectId& owner) const {
  detail::check_path({owner.space, owner.project});
  return detail::read_secrets(runtime_, {}, [&](Connection& connection) {
    return detail::list_secrets(connection, owner);
  });
}

void Secrets::erase(std::string_view reference) const {
  // The message does not repeat the argument, which may be a value that was given by mistake.
  if (!detail::is_secret_reference(reference))
    throw UsageError("a secret's reference is `secret:` and 32 hexadecimal digits in lower case");
  runtime_->options.require_writable("erase a secret");
  if (!detail::read_secrets(runtime_, {}, [&](Connection& connection) {
        return detail::secret_exists(connection, reference);
      })) {
    throw NotFound(Missing::other, detail::concat("there is no ", reference, " in this store"));
  }
  detail::write_secrets(runtime_, {}, [&](Connection& connection) {
    detail::erase_secret(connection, reference, runtime_->options.now());
  });
}

std::size_t Secrets::rekey(const UnitOptions& options) const {
  detail::check_unit_options(options);
  runtime_->options.require_writable("rekey secrets");
  const auto& keys = runtime_->keyring;
  detail::require_key_in_use(detail::borrow_connection(runtime_, options).connection(), keys);
  for (const auto& old_key : keys.ids() | std::views::drop(1)) {
    for (std::string last;;) {
      const auto batch = detail::read_secrets(runtime_, options, [&](Connection& connection) {
        return detail::secrets_under(connection, old_key, last);
      });
      if (batch.empty()) break;
      detail::rekey_batch(runtime_, options, batch);
      last = batch.back().reference;
    }
  }
  return detail::read_secrets(runtime_, options, [&](Connection& connection) {
    return detail::count_secrets_not_under(connection, keys.ids().front());
  });
}

}  // namespace tandem
