% Shadows Octave's input with an error, since no one is there to answer.
function varargout = input(varargin)
  error('input waits for someone to type, and a method has no terminal. Remove that call.');
end
