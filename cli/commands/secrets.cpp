#include "cli/commands/secrets.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "cli/fields/field_path.hpp"
#include "cli/invocation.hpp"
#include "cli/output.hpp"
#include "cli/secret_input.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

std::string pointer_to(const SecretRequest& request) {
  const auto& field = request.field;
  if (!request.surplus.empty() ||
      path_end(field, std::array<std::string_view, 1>{"="}) != field.size()) {
    throw UsageError(
        "a secret's value is read from standard input, and never from an argument; if you gave it "
        "as one, treat it as leaked");
  }
  nlohmann::json::json_pointer pointer;
  for (const auto& step : parse_path(field, Brackets::part_of_key)) pointer /= step.key;
  return pointer.to_string();
}

Listing secrets_listing(const Globals& globals) {
  return {format_of(globals), {{"reference"}, {"project"}, {"age"}, {"key"}, {"erased"}}};
}

std::string age_of(TimePoint time) {
  using namespace std::chrono;
  const auto age = std::max(floor<minutes>(system_clock::now() - time), minutes(0));
  if (age >= days(2)) return std::to_string(floor<days>(age).count()) + 'd';
  return age >= hours(2) ? std::to_string(floor<hours>(age).count()) + 'h'
                         : std::to_string(age.count()) + 'm';
}

Json secret_row(const StoredSecret& secret) {
  const auto& [space, project] = secret.project;
  return {{"reference", secret.reference},
          {"project", or_null(project.empty() ? space : to_string(secret.project))},
          {"created", iso_time(secret.created)},
          {"age", age_of(secret.created)},
          {"key", or_null(secret.key_id)},
          {"erased", secret.erased ? Json(iso_time(*secret.erased)) : Json()}};
}

}  // namespace

Exit set_secret_field(const Globals& globals, const SecretRequest& request) {
  const auto pointer = pointer_to(request);
  const Invocation invocation(globals, read_secret_keys(globals));
  const auto value = read_secret_value(request.raw ? ValueForm::raw : ValueForm::text);
  edit_document(globals, invocation, request, [&](const Tracked<nlohmann::json>& document) {
    set_secret(document, pointer, value);
  });
  return Exit::success;
}

Exit reveal_secret_field(const Globals& globals, const SecretRequest& request) {
  const auto pointer = pointer_to(request);
  const Invocation invocation(globals, read_secret_keys(globals));
  const auto documents = invocation.documents(invocation.collection(request.collection));
  Secret secret;
  invocation.run([&] {
    secret = request.version
                 ? secret_at(documents.get_version(request.id, *request.version), pointer)
                 : secret_at(documents.get(request.id), pointer);
  });
  if (!secret.has_value())
    throw NotFound(Missing::other, quoted_text(request.field) + " is not set");
  write_output(secret.reveal());
  if (!request.raw) write_output("\n");
  return Exit::success;
}

Exit generate_key(const Globals& /*globals*/, const SecretsRequest& /*request*/) {
  write_output(Secrets::generate_key() + '\n');
  return Exit::success;
}

Exit list_keys(const Globals& globals, const SecretsRequest& /*request*/) {
  const Invocation invocation(globals, read_secret_keys(globals));
  const auto secrets = invocation.storage().secrets();
  std::map<std::string, std::size_t> counts;
  for (const auto& secret : secrets.list()) ++counts[secret.key_id];
  counts.erase("");
  Listing listing(format_of(globals), {{"key"}, {"use"}, {"values"}});
  const auto given = secrets.key_ids();
  for (const auto& id : given) {
    listing.add({{"key", id},
                 {"use", id == given.front() ? "encrypts" : "decrypts"},
                 {"values", counts[id]}});
    counts.erase(id);
  }
  for (const auto& [id, count] : counts)
    listing.add({{"key", id}, {"use", "missing"}, {"values", count}});
  listing.finish();
  return Exit::success;
}

Exit list_secrets(const Globals& globals, const SecretsRequest& /*request*/) {
  const Invocation invocation(globals);
  const ProjectId owner{invocation.path().space, invocation.path().project};
  if (!owner.project.empty()) std::ignore = invocation.storage().projects().get(owner);
  auto listing = secrets_listing(globals);
  for (const auto& secret : invocation.storage().secrets().list(owner))
    listing.add(secret_row(secret));
  listing.finish();
  return Exit::success;
}

Exit rekey_secrets(const Globals& globals, const SecretsRequest& /*request*/) {
  const Invocation invocation(globals, read_secret_keys(globals));
  const auto secrets = invocation.storage().secrets();
  const auto remaining = secrets.rekey();
  print_object(format_of(globals), {{"key", secrets.key_ids().front()}, {"remaining", remaining}},
               {{"key"}, {"remaining"}});
  if (remaining == 0) return Exit::success;
  flush_output();
  print_message("tandem: left " + counted(remaining, "value") +
                " under other keys, so keep those keys; `tandem secrets keys` lists them");
  return Exit::failure;
}

Exit erase_secret(const Globals& globals, const SecretsRequest& request) {
  const Invocation invocation(globals);
  if (!request.confirmed) {
    throw UsageError(
        "this destroys the value on every branch, tag and old version; give --yes to go on");
  }
  const auto secrets = invocation.storage().secrets();
  secrets.erase(request.reference);
  auto listing = secrets_listing(globals);
  for (const auto& secret : secrets.list()) {
    if (secret.reference == request.reference) listing.add(secret_row(secret));
  }
  listing.finish();
  return Exit::success;
}

}  // namespace tandem::cli
