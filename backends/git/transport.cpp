#include "backends/git/transport.hpp"

#include <algorithm>
#include <map>

#include "backends/git/files.hpp"
#include "backends/git/location.hpp"
#include "backends/git/ref_files.hpp"
#include "support/observe.hpp"
#include "support/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Hands the credentials to Git for this origin alone, so that a redirect does not get them, and
/// in place of the user's helpers, so that none of them stores the password.
void supply_credentials(GitCommand& command, const std::string& origin, const Credentials& given) {
  if (has_control_character(given.username) || has_control_character(given.password)) {
    throw UsageError(concat("the credentials for ", origin,
                            " hold a control character; look for a line ending left on a token"));
  }
  command.arguments.insert(
      command.arguments.end(),
      {"-c", "credential.helper=", "-c",
       concat("credential.", origin,
              ".helper=", R"(!f() { test "$1" != get || printf 'username=%s\npassword=%s\n' )",
              R"("$TANDEM_GIT_USERNAME" "$TANDEM_GIT_PASSWORD"; }; f)")});
  command.environment.push_back("TANDEM_GIT_USERNAME=" + given.username);
  command.environment.push_back("TANDEM_GIT_PASSWORD=" + given.password);
}

bool blames_the_clone(const GitOutcome& outcome) {
  // Once the server reports trouble of its own, Git's further complaints follow from that.
  if (outcome.mentions({"on the remote side"})) return false;
  GitOutcome own;
  for (const auto line : split(outcome.errors, '\n')) {
    if (!line.starts_with("remote:")) own.errors += line;
  }
  return own.mentions({"is corrupt",
                       "is empty",
                       "bad object",
                       "bad tree object",
                       "unable to read",
                       "inflate:",
                       "unable to unpack",
                       "does not match index",
                       "too small",
                       "packed-refs",
                       "missing blob",
                       "missing tree",
                       "did not send all necessary objects",
                       "unresolved delta",
                       "failed to read delta",
                       "unable to parse",
                       "nonexistent object",
                       "SHA1 COLLISION",
                       "cannot read existing object",
                       "not a git repository"});
}

PushReply::Kind kind_of_refusal(const GitOutcome& outcome, std::string_view status) {
  const auto says = [status](std::string_view phrase) {
    return status.find(phrase) != std::string_view::npos;
  };
  if (status.starts_with("[rejected]") && says("stale info")) return PushReply::Kind::stale;
  if (says("hook declined") || outcome.mentions({"exists; cannot create", "aborted by hook"})) {
    return PushReply::Kind::refused;
  }
  const bool contended = says("failed to update ref") || says("failed to delete") ||
                         says("cannot lock ref") || says("failed to lock") ||
                         says("incorrect old value") || says("reference already exists") ||
                         says("reference does not exist");
  return contended ? PushReply::Kind::contended : PushReply::Kind::refused;
}

}  // namespace

Transport::Transport(std::string url, const GitSettings& settings, const Clone& clone)
    : url_(std::move(url)), settings_(&settings), clone_(&clone) {}

GitOutcome Transport::run(const std::string& folder, const std::vector<std::string>& arguments,
                          const Deadline& deadline) const {
  // Without paranoia Git passes over a ref of the clone that is broken, or is just being removed.
  GitCommand command{{"--git-dir", folder}, {"GIT_REF_PARANOIA=0"}, url_};
  std::optional<Credentials> credentials;
  if (const auto origin = http_origin(url_); !origin.empty() && settings_->credentials) {
    credentials = settings_->credentials(url_);
    if (credentials) supply_credentials(command, origin, *credentials);
  }
  command.arguments.insert(command.arguments.end(), arguments.begin(), arguments.end());
  auto outcome = run_git(command, deadline);
  if (credentials) outcome.secret = credentials->password;
  return outcome;
}

void Transport::fail(const std::string& folder, std::string_view action,
                     const GitOutcome& outcome) const {
  const auto message = concat("cannot ", action, ' ', url_, ": ", outcome.summary());
  if (outcome.mentions({"Authentication failed", "could not read Username",
                        "could not read Password", "returned error: 401", "returned error: 403",
                        "Permission denied (", "Permission denied, ", "ERROR: Permission to",
                        "Host key verification failed", "access denied"})) {
    throw Rejected(message + "; check the credentials and what they permit");
  }
  if (!clone_->is_intact(folder)) throw CloneFailure(message);
  if (blames_the_clone(outcome)) {
    clone_->discard(folder, settings_->patience.deadline());
    throw CloneFailure(message);
  }
  throw Unavailable(message);
}

Oid Transport::fetch(const std::string& folder, const std::string& source,
                     const Deadline& deadline) const {
  return observe(settings_->listener, Activity::Kind::git, "fetch", [&] {
    // A ref of its own tells this fetch what it got, whatever others fetch meanwhile.
    const auto ref = "refs/incoming-" + token_text(random_token());
    const ScratchFolder received(concat(folder, '/', ref));
    std::vector<std::string> arguments{"-c",
                                       "fetch.writeCommitGraph=false",
                                       "-c",
                                       "fetch.output=full",
                                       "fetch",
                                       "--no-tags",
                                       "--no-prune",
                                       "--no-write-fetch-head",
                                       "--no-recurse-submodules",
                                       "--no-progress",
                                       "--",
                                       url_,
                                       concat('+', source, ':', ref)};
    // In place of a ref that is absent, Git would take one that it is a short name for.
    for (const char* start : {"^refs/", "^refs/heads/", "^refs/tags/", "^refs/remotes/"}) {
      arguments.push_back(start + source);
    }
    const auto outcome = run(folder, arguments, deadline);
    if (outcome.mentions({"couldn't find remote ref", "not our ref", "unadvertised object"})) {
      return Oid{};
    }
    if (!outcome.succeeded) fail(folder, "fetch from", outcome);
    const auto id = Oid::parse(read_line(received.path()));
    if (!id && outcome.mentions({"shallow roots"})) {
      throw UsageError(concat(url_, " is a shallow clone; run `git fetch --unshallow` in it"));
    }
    if (!id && !outcome.mentions({ref}) && clone_->is_intact(folder)) return Oid{};
    if (!id) throw CloneFailure(concat("the clone of ", url_, " vanished during a fetch"));
    clone_->note_tip(Oid::parse(source) ? "by id" : source, *id);
    return *id;
  });
}

PushReply Transport::push(const std::string& folder, const std::string& ref, const Oid& from,
                          const Oid& to, const Deadline& deadline) const {
  return observe(settings_->listener, Activity::Kind::git, "push", [&]() -> PushReply {
    auto outcome = run(folder,
                       {"-c", "push.negotiate=false", "push", "--porcelain", "--no-verify",
                        "--no-follow-tags", "--no-signed", "--recurse-submodules=no",
                        concat("--force-with-lease=", ref, ':', from ? from.hex() : ""), "--", url_,
                        concat(to ? to.hex() : "", ':', ref)},
                       deadline);
    for (const auto line : split(outcome.output, '\n')) {
      const auto fields = split(line, '\t');
      if (fields.size() < 3 || fields[0].size() != 1) continue;
      if (fields[0] == "=") return {PushReply::Kind::already_there};
      if (fields[0] != "!") return {PushReply::Kind::moved};
      const auto status = fields[2];
      outcome.errors += concat(status, '\n');
      // These say that the objects or the answer were lost, not that the server said no.
      if (status.starts_with("[remote failure]") ||
          outcome.mentions({"unpacker error", "missing necessary objects", "unable to migrate"})) {
        break;
      }
      return {kind_of_refusal(outcome, status), outcome.summary()};
    }
    fail(folder, "push to", outcome);
  });
}

GitOutcome Transport::ask(const std::string& folder, const std::vector<std::string>& arguments,
                          const Deadline& deadline) const {
  return observe(settings_->listener, Activity::Kind::git, "list", [&] {
    auto outcome = run(folder, arguments, deadline);
    if (!outcome.succeeded) fail(folder, "list the refs of", outcome);
    return outcome;
  });
}

std::vector<Ref> Transport::list(const std::string& folder, const std::string& prefix,
                                 const Deadline& deadline) const {
  std::vector<std::string> arguments{"ls-remote"};
  if (prefix.starts_with("refs/heads/")) arguments.emplace_back("--heads");
  if (prefix.starts_with("refs/tags/")) arguments.emplace_back("--tags");
  arguments.insert(arguments.end(), {"--", url_});
  const auto outcome = ask(folder, arguments, deadline);
  constexpr std::string_view peeled = "^{}";
  std::map<std::string_view, Oid> sorted;
  for (const auto line : split(outcome.output, '\n')) {
    const auto tab = line.find('\t');
    const auto id = Oid::parse(line.substr(0, tab));
    auto name = line.substr(tab + 1);
    if (!id || !name.starts_with("refs/") || !name.starts_with(prefix)) continue;
    // A tag's peeled line follows its own.
    if (name.ends_with(peeled)) name.remove_suffix(peeled.size());
    if (name.starts_with(prefix)) sorted[name.substr(prefix.size())] = *id;
  }
  std::vector<Ref> refs;
  refs.reserve(sorted.size());
  for (const auto& [name, id] : sorted) refs.push_back({std::string(name), id});
  return refs;
}

std::string Transport::default_branch(const std::string& folder, const Deadline& deadline) const {
  auto outcome = ask(folder, {"ls-remote", "--symref", "--", url_, "HEAD"}, deadline);
  constexpr std::string_view start = "ref: refs/heads/";
  for (const auto line : split(outcome.output, '\n')) {
    if (!line.ends_with("\tHEAD")) continue;
    if (!line.starts_with(start)) return {};
    return std::string(line.substr(start.size(), line.find('\t') - start.size()));
  }
  // Only `git clone` asks for the name of an unborn HEAD. If not told, it keeps its own default.
  const auto unknown = token_text(random_token());
  const ScratchFolder probe(concat(folder, "/tmp_", unknown));
  outcome = run(folder,
                {"-c", "init.defaultBranch=" + unknown, "clone", "--quiet", "--bare",
                 "--template=", "--single-branch", "--no-tags", "--", url_, probe.path()},
                deadline);
  if (!outcome.succeeded) fail(folder, "find the default branch of", outcome);
  const auto branch = branch_in_head(probe.path());
  return branch == unknown ? "" : branch;
}

}  // namespace tandem::detail
