% Stands in front of Octave's own, since no one can answer it.
function varargout = input(varargin)
  error('input waits for someone to type, and a method has no terminal. Remove that call.');
end
