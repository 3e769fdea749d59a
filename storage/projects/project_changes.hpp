#pragma once

#include "unitofwork/tracking/unit.hpp"

// The steps that creating, changing, converting and removing a project have in common. Each is done
// as part of a unit, so that the catalogue and the project's files change together or not at all.
namespace tandem::detail {

/// Works out the project that these normalised settings describe, which means choosing its default
/// branch. Creates the repository if it is a local path where nothing exists. Throws AlreadyExists
/// if the folder is taken, or NotFound if the repository has branches but not the default one.
[[nodiscard]] Project locate_project(Unit& unit, const ProjectId& id, ProjectSettings settings);

/// These two adopt what people have pushed to a project's default branch, or to the default branch
/// that it would have with these settings. Call them outside a unit.
void settle_default_branch(const std::shared_ptr<Runtime>& runtime, const Project& project,
                           const UnitOptions& options);
void settle_destination(const std::shared_ptr<Runtime>& runtime, const ProjectId& id,
                        const ProjectSettings& settings, const UnitOptions& options);

/// A Git project's default branch. If the repository is empty, the unit creates it.
[[nodiscard]] TrackedRef& default_branch_of(Unit& unit, const Project& project);
/// Makes the unit commit the project's manifest with this file format, unless the folder has that
/// format already. Throws AlreadyExists if its manifest states another.
void add_manifest(Unit& unit, const Project& project, TrackedRef& ref,
                  std::optional<FileFormat> format);
/// Makes the unit commit the project's manifest with this file format, whatever it had.
void write_manifest(Unit& unit, const Project& project, TrackedRef& ref, FileFormat format);
/// Throws AlreadyExists if a format is given, and the project's folder has another.
void require_format(const Project& project, const ProjectFolder& folder,
                    std::optional<FileFormat> format);
[[nodiscard]] std::string_view format_name(FileFormat format);

/// Makes the unit write the project's row in the catalogue.
void save_project(Unit& unit, const Project& project);
/// Makes the unit tell subscribers how a project's new folder or repository differs from the old
/// one, after people have moved the files.
void announce_move(Unit& unit, const Project& old, const Project& moved);
/// Makes the unit delete the project from the catalogue, with its documents' rows.
void drop_project(Unit& unit, const ProjectId& id);

}  // namespace tandem::detail
